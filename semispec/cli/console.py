"""Standard output holds the result and nothing else. Everything else goes to standard error."""

import functools
import os
import sys
import textwrap
import traceback
from collections.abc import Callable, Iterable
from typing import ParamSpec, TextIO

import typer

from semispec.errors import SemispecError
from semispec.text import printable

P = ParamSpec("P")


def guarded(command: Callable[P, None]) -> Callable[P, None]:
    """Turn what a command raises into the documented exit codes."""

    @functools.wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            command(*args, **kwargs)
        except SemispecError as error:
            complain(f"Error: {error}")
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            raise typer.Exit(130) from None
        except BrokenPipeError:
            raise typer.Exit(141) from None
        except (typer.Exit, SystemExit):
            raise
        except BaseException:  # a panic in a compiled library is no Exception
            complain(traceback.format_exc() + "This is a fault in semispec, not in your input. Please report it.")
            raise typer.Exit(3) from None

    return run


def show(text: str) -> None:
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        raise
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exiting would fail to flush again
        raise SemispecError(f"Cannot write to standard output: {error.strerror}.", "check where it goes.") from None


def complain(text: str) -> None:
    _write(sys.stderr, printable(text, keep_newlines=True) + "\n")


def warn(warnings: Iterable[tuple[str, str]]) -> None:
    for code, message in warnings:
        text = printable(f"Warning [{code}]: {message}")
        if sys.stderr.isatty():
            text = textwrap.fill(text, 79, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
        complain(text)


def say_detected(detected: Iterable[str]) -> None:
    if found := list(dict.fromkeys(detected)):
        complain(f"Detected {', '.join(found)}.")


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()
