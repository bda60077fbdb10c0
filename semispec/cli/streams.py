"""Standard streams that are closed, full or cut off. None of these may pass for a verdict."""

import io
import os
import sys
from contextlib import suppress
from typing import TextIO

from semispec.errors import SemispecError

_failures: list[OSError] = []


def prepare() -> None:
    """Occupy closed descriptors, or the next file opened would receive what is printed."""
    # Standard output is opened for reading, so that a result written to it is an error and not a loss.
    for descriptor, mode in enumerate((os.O_RDONLY, os.O_RDONLY, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.dup2(os.open(os.devnull, mode), descriptor)
            os.set_inheritable(descriptor, True)
    if sys.stdout is None:
        sys.stdout = os.fdopen(1, "w", closefd=False)
    elif isinstance(getattr(sys.stdout, "buffer", None), io.FileIO):  # `python -u` drops the rest of a short write
        sys.stdout = os.fdopen(1, "w", encoding=sys.stdout.encoding, closefd=False)
    if sys.stderr is None:
        sys.stderr = os.fdopen(2, "w", closefd=False)


def write_out(text: str) -> None:
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        raise
    except OSError as error:
        _discard(sys.stdout)
        raise SemispecError(f"Cannot write to standard output: {error.strerror}.", "check where it goes.") from None


def write_error(text: str) -> None:
    """A failure here cannot be reported, so it is kept for the exit code."""
    try:
        _write(sys.stderr, text)
    except OSError as error:
        _discard(sys.stderr)
        _failures.append(error)


def finish(code: int) -> int:
    """Flush both streams, and give the exit code that allows for anything they lost."""
    try:
        write_out("")
    except BrokenPipeError:
        return 141
    except SemispecError as error:
        write_error(f"Error: {error}\n")
        code = max(code, 2)
    write_error("")
    if _failures and code in (0, 1):
        return 141 if isinstance(_failures[0], BrokenPipeError) else 2
    return code


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    if text:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()


def _discard(stream: TextIO) -> None:
    """What is left in the buffer would fail again at the next flush."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
