"""The entry point."""

import atexit
import gc
import os
import sys


def main() -> None:
    # Importing makes many objects and little garbage, so frequent collections would only slow the start.
    gc.set_threshold(200_000)
    code: object = 0
    try:
        from semispec.cli.app import app

        app(prog_name="semispec")
    except KeyboardInterrupt:
        code = 130
    except SystemExit as stop:
        code = stop.code
    # A normal exit would take the libraries apart, and after Ctrl-C wait for the threads' current batches.
    atexit._run_exitfuncs()
    try:
        sys.stderr.flush()
        sys.stdout.flush()
    except BrokenPipeError:
        code = 141
    os._exit(code if isinstance(code, int) else 0)
