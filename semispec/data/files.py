"""One file, and its format as its content tells it."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Literal

from semispec.errors import DataError
from semispec.execution.spool import Spool

Format = Literal["text", "Parquet", "Arrow", "Stata", "Excel"]
_SIGNATURES: dict[bytes, Format] = {
    b"PAR1": "Parquet",
    b"ARROW1": "Arrow",
    b"\xff\xff\xff\xff": "Arrow",
    b"<stata_dta>": "Stata",
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
}
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}


@dataclass(frozen=True)
class File:
    name: str
    source: Path | Spool

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            stream = self.source.open("rb") if isinstance(self.source, Path) else self.source.open()
        except OSError as error:
            raise DataError(f"Cannot read {self.name}: {error.strerror}.", "check the path.") from None
        with stream:
            yield stream

    @cached_property
    def _start(self) -> bytes:
        with self.open() as stream:
            return stream.read(16)

    @cached_property
    def is_empty(self) -> bool:
        start = next(self.chunks(4096), b"")
        return len(start) < 4096 and not start.strip()

    @property
    def format(self) -> Format:
        if not self._start:
            raise DataError(f"{self.name} is empty: it has no header and no rows.", "check how it was made.")
        if re.match(rb"[\x68-\x73][\x01\x02]\x01", self._start):  # Stata 12 and earlier
            return "Stata"
        return next((kind for start, kind in _SIGNATURES.items() if self._start.startswith(start)), "text")

    @property
    def compression(self) -> tuple[str, Callable[[IO[bytes]], Any]] | None:
        return next((way for start, way in _COMPRESSIONS.items() if re.match(start, self._start)), None)

    def chunks(self, size: int) -> Iterator[bytes]:
        """The content, decompressed."""
        with self.open() as stream:
            content = self.compression[1](stream) if self.compression else stream
            try:
                while chunk := content.read(size if self.compression else _to_line_end(stream, size)):
                    yield chunk
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise self.damaged(error) from None

    def damaged(self, error: BaseException) -> DataError:
        detail = str(error).strip().split("\n")[0][:200]
        return DataError(f"{self.name} is cut off or damaged ({detail}).", "copy or export the file again.")


def _to_line_end(stream: IO[bytes], size: int) -> int:
    """`size`, stretched to the next line end if that is near: a chunk of whole lines need not be copied."""
    start = stream.tell()
    stream.seek(start + size)
    further = len(stream.readline(min(size, 4096)))
    stream.seek(start)
    return size + further


def spooled(name: str, stream: IO[bytes]) -> File:
    """A pipe can be read only once, and we may need to read twice."""
    spool = Spool()
    while chunk := stream.read(1 << 22):
        spool.append(chunk)
    return File(name, spool)
