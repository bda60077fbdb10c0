"""A table from a polars, pandas or Arrow object."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from semispec.data.cells import Missing
from semispec.data.table import (
    FRAME_ROWS,
    Kind,
    ReadOptions,
    Role,
    RowNumber,
    Table,
    match_columns,
    usable_names,
)
from semispec.data.typed import Cleaner, kind_of
from semispec.errors import DataError
from semispec.text import number_text

NAME = "the table"


def memory_table(source: Any, roles: Mapping[str, Role], options: ReadOptions) -> Table:
    is_pandas = hasattr(source, "iloc") and hasattr(source, "columns")
    if isinstance(source, pl.LazyFrame | pl.DataFrame):
        header = source.collect_schema().names()
    elif is_pandas or hasattr(source, "column_names"):
        header = [str(name) for name in (source.columns if is_pandas else source.column_names)]
    elif hasattr(source, "__arrow_c_stream__") and not isinstance(source, pl.Series):
        return memory_table(pl.DataFrame(source), roles, options)
    else:
        raise DataError(
            f"A {type(source).__name__} cannot be read as data.",
            "give a path, or a polars, pandas or Arrow table.",
        )
    roles = roles or dict.fromkeys(usable_names(header), Role.ANY)
    positions = match_columns(list(roles), header, NAME)
    categories: set[str] = set()
    if isinstance(source, pl.LazyFrame | pl.DataFrame):
        data = source.lazy().select(pl.nth(i).alias(name) for name, i in positions.items()).collect()
    elif is_pandas:
        data = pl.DataFrame({name: _from_pandas(source.iloc[:, i]) for name, i in positions.items()})
    else:
        from semispec.data.arrow_types import categories_in, dtype_of, to_series

        for name, i in positions.items():
            kind_of(name, dtype_of(source.schema.types[i]), roles[name], NAME)
        data = pl.DataFrame([to_series(name, source.column(i)) for name, i in positions.items()])
        categories = {name for name, i in positions.items() if header[i] in categories_in(source.schema)}
    kinds = {
        name: kind_of(name, data[name].dtype, r, NAME, is_category=name in categories) for name, r in roles.items()
    }
    return sliced_table(NAME, data, kinds, positions, options)


def sliced_table(
    name: str, data: pl.DataFrame, kinds: dict[str, Kind], positions: dict[str, int], options: ReadOptions
) -> Table:
    clean = Cleaner(kinds, Missing(options.missing), options.decimal or ".")
    jobs = [
        partial(clean, data.slice(start, FRAME_ROWS), RowNumber(name, start + 1))
        for start in range(0, max(1, data.height), FRAME_ROWS)
    ]
    return Table(name, [jobs], kinds, positions)


def _from_pandas(column: Any) -> pl.Series:
    if column.dtype.name == "category":
        labels = pl.Series([_as_text(label) for label in column.cat.categories], dtype=pl.String)
        codes = pl.Series(np.asarray(column.cat.codes))
        return labels.gather(codes.set(codes < 0, None)).cast(pl.Categorical)
    if column.dtype.name == "object":
        column = column.convert_dtypes()
    if column.dtype.name == "object":  # mixed types
        return pl.Series([None if gap else _as_text(cell) for cell, gap in zip(column, column.isna(), strict=True)])
    if column.dtype.name.startswith("period"):
        return pl.Series([None if gap else str(cell) for cell, gap in zip(column, column.isna(), strict=True)])
    if getattr(column.dtype, "tz", None) or hasattr(column.dtype, "pyarrow_dtype"):
        import pyarrow as pa

        from semispec.data.arrow_types import to_series

        return to_series("", pa.array(column))
    return pl.Series(column)


def _as_text(value: Any) -> str:
    return number_text(float(value)) if isinstance(value, float) else str(value)
