"""Progress bars, on a terminal and only once the work has proved long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from semispec.execution.base import Progress

_PATIENCE_SECONDS = 1.0


class _Bars(Progress):
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._bars: Any = None

    @contextmanager
    def task(self, label: str, total: int | None) -> Iterator[Callable[[int], None]]:
        done, bar = 0, None

        def advance(steps: int) -> None:
            nonlocal done, bar
            done += steps
            if time.monotonic() - self._began > _PATIENCE_SECONDS:
                bar = self._started().add_task(label, total=total) if bar is None else bar
                self._bars.update(bar, completed=done)

        try:
            yield advance if threading.current_thread() is threading.main_thread() else lambda steps: None
        finally:
            if bar is not None:
                self._bars.remove_task(bar)

    def _started(self) -> Any:
        if self._bars is None:
            from rich import console, progress

            self._bars = progress.Progress(console=console.Console(stderr=True), transient=True, redirect_stdout=False)
            self._bars.start()
        return self._bars

    def close(self) -> None:
        if self._bars is not None:
            self._bars.stop()


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    bars = _Bars()
    try:
        yield bars if sys.stderr.isatty() else Progress()
    finally:
        bars.close()
