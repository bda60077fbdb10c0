"""A short description of every column of a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import polars as pl

from semispec.data.cells import NUMBER_LIKE
from semispec.data.dates import are_dates
from semispec.data.table import Frame, Kind, Table
from semispec.execution.base import Workers

_MOST_VALUES = 2_000
_EXAMPLE_ROWS = 2_000


@dataclass(frozen=True)
class ColumnProfile:
    rows: int
    present: int
    number_like: int  # cells of a text column that look like numbers
    values: frozenset[float | str]  # all the distinct ones, unless there are thousands
    is_whole: bool
    has_repeats: bool
    is_sorted: bool
    examples: list[float | None]  # the first rows of a numeric column
    is_date: bool  # by its type, or because every value reads as a date or a period

    def merged(self, other: ColumnProfile) -> ColumnProfile:
        return ColumnProfile(
            self.rows + other.rows,
            self.present + other.present,
            self.number_like + other.number_like,
            self.values if len(self.values) >= _MOST_VALUES else self.values | other.values,
            self.is_whole and other.is_whole,
            self.has_repeats or other.has_repeats,
            self.is_sorted and other.is_sorted,
            self.examples or other.examples,
            (self.is_date or not self.present)
            and (other.is_date or not other.present)
            and (self.is_date or other.is_date),
        )


def profile(table: Table, workers: Workers) -> dict[str, ColumnProfile]:
    store = workers.load(table.parts, partial(_of_frame, table.kinds))
    return store.fold("Summarising", dict, lambda a, b: {name: own.merged(b[name]) for name, own in a.items()})


def _of_frame(kinds: Mapping[str, Kind], frame: Frame) -> dict[str, ColumnProfile]:
    return {column.name: _of_column(column, kinds[column.name]) for column in frame.data}


def _of_column(column: pl.Series, kind: Kind) -> ColumnProfile:
    is_text = column.dtype == pl.Enum
    present = column.drop_nulls().cast(pl.String) if is_text else column.drop_nulls()
    distinct = present.unique()
    return ColumnProfile(
        rows=len(column),
        present=len(present),
        number_like=int(present.str.contains(NUMBER_LIKE).sum()) if is_text else 0,
        values=frozenset(distinct.head(_MOST_VALUES)),
        is_whole=not is_text and bool((distinct == distinct.floor()).all()),
        has_repeats=len(distinct) < len(present),
        is_sorted=present.is_sorted(),
        examples=[] if is_text else column.head(_EXAMPLE_ROWS).to_list(),
        is_date=kind.is_date or (is_text and len(distinct) > 0 and are_dates(distinct)),
    )
