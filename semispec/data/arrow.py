"""A table from files that are read as Arrow batches."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import polars as pl
import pyarrow as pa

from semispec.data.arrow_types import categories_in, dtype_of, to_series
from semispec.data.cells import Missing
from semispec.data.content import File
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


class Reader(Protocol):
    """One open file."""

    schema: Any

    def group_sizes(self) -> list[int]:
        """The rows in each group that can be read alone. Empty if the file must be read from its start."""

    def batches(self, groups: list[int], names: list[str], rows: int) -> Iterator[Any]:
        """Batches of at most `rows` rows, with at least the named columns."""


Opener = Callable[[Any], Reader]


@dataclass(frozen=True)
class _Part:
    opener: Opener
    file: File
    columns: dict[str, str]  # wanted name to the file's
    row_groups: list[int]
    first_row: int
    clean: Cleaner

    def __iter__(self) -> Iterator[Callable[[], Frame]]:
        row, names = self.first_row, list(dict.fromkeys(self.columns.values()))
        with _opened(self.opener, self.file) as reader:
            for batch in reader.batches(self.row_groups, names, FRAME_ROWS):
                yield partial(self._frame, batch, row)
                row += batch.num_rows
            if row == self.first_row:
                yield partial(self._frame, pa.Table.from_batches([], reader.schema), row)

    def _frame(self, batch: Any, row: int) -> Frame:
        data = pl.DataFrame([to_series(name, batch[own]) for name, own in self.columns.items()])
        return self.clean(data, RowNumber(self.file.name, row))


def arrow_table(
    opener: Opener, name: str, files: Sequence[File], roles: Mapping[str, Role], options: ReadOptions
) -> Table:
    layouts: list[tuple[File, dict[str, str], list[int], dict[str, pl.DataType]]] = []
    categories: set[str] = set()
    for file in files:
        with _opened(opener, file) as reader:
            schema, sizes = reader.schema, reader.group_sizes()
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
        _Part(opener, file, columns, groups, first_row, clean)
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
def _opened(opener: Opener, file: File) -> Iterator[Reader]:
    with file.open() as stream:
        try:
            yield opener(pa.OSFile(str(file.source)) if isinstance(file.source, Path) else stream)
        except (pa.ArrowException, OSError) as error:
            raise file.damaged(error) from None
