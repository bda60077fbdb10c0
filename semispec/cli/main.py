"""The entry point."""

import atexit
import os
import sys


def main() -> None:
    try:
        from semispec.cli.app import app

        app(prog_name="semispec")
    except KeyboardInterrupt:
        _leave_now(130)
    except SystemExit as stop:
        if stop.code in (130, 141):
            _leave_now(stop.code)  # type: ignore[arg-type]
        raise


def _leave_now(code: int) -> None:
    """A normal exit would wait for the threads' current batches, and flush into a closed pipe."""
    atexit._run_exitfuncs()
    sys.stderr.flush()
    os._exit(code)
