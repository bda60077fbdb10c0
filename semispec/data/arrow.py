"""A table from Parquet or Arrow files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from semispec.data.arrow_types import categories_in, dtype_of, to_series
from semispec.data.cells import Missing
from semispec.data.files import File
from semispec.data.table import (
    FRAME_ROWS,
    Frame,
    ReadOptions,
    Role,
    RowNumber,
    Table,
    match_columns,
    usable_names,
)
from semispec.data.typed import Cleaner, is_readable, kind_of
from semispec.errors import DataError
from semispec.text import quoted

PART_ROWS = 1 << 19


@dataclass(frozen=True)
class _Part:
    file: File
    columns: dict[str, str]  # wanted name to the file's
    row_groups: list[int]
    first_row: int
    clean: Cleaner

    def __iter__(self) -> Iterator[Callable[[], Frame]]:
        row, names = self.first_row, list(dict.fromkeys(self.columns.values()))
        with _opened(self.file) as reader:
            for batch in _batches(reader, self.row_groups, names):
                yield partial(self._frame, batch, row)
                row += batch.num_rows
            if row == self.first_row:
                yield partial(self._frame, pa.Table.from_batches([], _schema(reader)), row)

    def _frame(self, batch: Any, row: int) -> Frame:
        data = pl.DataFrame([to_series(name, batch[own]) for name, own in self.columns.items()])
        return self.clean(data, RowNumber(self.file.name, row))


def arrow_table(name: str, files: Sequence[File], roles: Mapping[str, Role], options: ReadOptions) -> Table:
    layouts: list[tuple[File, dict[str, str], list[int], dict[str, pl.DataType]]] = []
    categories: set[str] = set()
    for file in files:
        with _opened(file) as reader:
            schema = _schema(reader)
            is_parquet = isinstance(reader, pq.ParquetFile)
            sizes = [reader.metadata.row_group(i).num_rows for i in range(reader.num_row_groups)] if is_parquet else []
        if not schema.names and (layouts or file is not files[-1]):  # an empty part
            continue
        roles = roles or dict.fromkeys(
            usable_names([f.name for f in schema if is_readable(dtype_of(f.type))]), Role.ANY
        )
        positions = match_columns(list(roles), schema.names, file.name)
        dtypes = {wanted: dtype_of(schema.types[position]) for wanted, position in positions.items()}
        saved = categories_in(schema)
        categories |= {wanted for wanted, position in positions.items() if schema.names[position] in saved}
        layouts.append((file, {wanted: schema.names[i] for wanted, i in positions.items()}, sizes, dtypes))

    kinds = {}
    for wanted, role in roles.items():
        found = [(file, dtypes[wanted]) for file, _, _, dtypes in layouts if dtypes[wanted] != pl.Null]
        kinds[wanted] = kind_of(wanted, _common_type(wanted, found), role, name, is_category=wanted in categories)
    clean = Cleaner(kinds, Missing(options.missing), options.decimal or ".")
    parts = [
        _Part(file, columns, groups, first_row, clean)
        for file, columns, sizes, _ in layouts
        for groups, first_row in _runs_of_groups(sizes)
    ]
    return Table(name, parts, kinds, positions)


def _common_type(column: str, found: list[tuple[File, pl.DataType]]) -> pl.DataType:
    if not found:
        return pl.Null()
    first, dtype = found[0]
    for file, other in found:
        if other.is_numeric() and dtype.is_numeric():
            dtype = dtype if other == dtype else pl.Float64()
        elif other != dtype and not all(d in (pl.String, pl.Categorical, pl.Enum) for d in (dtype, other)):
            raise DataError(
                f"The parts disagree: the column {quoted(column)} is {dtype} in {first.name} "
                f"but {other} in {file.name}.",
                "write every part with the same types.",
            )
    return dtype


def _runs_of_groups(sizes: list[int]) -> Iterator[tuple[list[int], int]]:
    """Row groups gathered into parts, so that one large file can be shared between workers."""
    run: list[int] = []
    first = row = 1
    for index, size in enumerate(sizes):
        if row - first >= PART_ROWS:
            yield run, first
            run, first = [], row
        run.append(index)
        row += size
    yield run, first


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    with file.open() as stream:
        try:
            source = pa.OSFile(str(file.source)) if isinstance(file.source, Path) else stream
            if file.format == "Parquet":
                yield pq.ParquetFile(source, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
            else:
                is_stream = stream.peek(1)[:1] == b"\xff"  # type: ignore[attr-defined]
                yield (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(source)
        except (pa.ArrowException, OSError) as error:
            raise file.damaged(error) from None


def _schema(reader: Any) -> Any:
    return reader.schema_arrow if isinstance(reader, pq.ParquetFile) else reader.schema


def _batches(reader: Any, row_groups: list[int], names: list[str]) -> Iterator[Any]:
    if isinstance(reader, pq.ParquetFile):
        if row_groups:
            yield from reader.iter_batches(FRAME_ROWS, row_groups, names, use_threads=False)
        return
    is_file = hasattr(reader, "get_batch")
    for batch in map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader:
        for start in range(0, batch.num_rows, FRAME_ROWS):
            yield batch.slice(start, FRAME_ROWS)
