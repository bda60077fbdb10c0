"""Bytes parked on disk."""

import io
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from semispec.errors import DataError

T = TypeVar("T")


class Spool:
    """A temporary file with no name, so that nothing is left behind however the process ends."""

    def __init__(self) -> None:
        try:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        except OSError as error:
            raise DataError(
                f"Cannot make a temporary file: {error.strerror}.", "point TMPDIR at a folder that you can write to."
            ) from None
        self._lock = threading.Lock()
        self.size = 0
        weakref.finalize(self, self._file.close)

    def append(self, data: bytes | memoryview) -> int:
        with self._lock:
            offset, rest = self.size, memoryview(data)
            try:
                self._file.seek(offset)
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                raise DataError(
                    f"Cannot write temporary data to {tempfile.gettempdir()}: {error.strerror}.",
                    "free some space there, or point TMPDIR at a larger disk.",
                ) from None
            self.size += len(data)
            return offset

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)

    def park(self, item: T) -> Callable[[], T]:
        """A function that gives it back. Its arrays are read straight into their own memory, and come read-only."""
        buffers: list[pickle.PickleBuffer] = []
        parts: list[bytes | memoryview] = [pickle.dumps(item, protocol=5, buffer_callback=buffers.append)]
        parts += [buffer.raw() for buffer in buffers]
        return partial(self._unpark, [(self.append(part), len(part)) for part in parts])

    def _unpark(self, places: list[tuple[int, int]]) -> Any:
        outline, *buffers = (self.read(*place) for place in places)
        return pickle.loads(outline, buffers=buffers)

    def open(self) -> io.BufferedReader:
        """A reader with a position of its own."""
        return io.BufferedReader(_View(self))


class _View(io.RawIOBase):
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(0, offset + (0, self._position, self._spool.size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._spool.read(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
