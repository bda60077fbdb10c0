"""From whatever the user gives to the reader for it."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from semispec.data.dating import with_dates
from semispec.data.files import File
from semispec.data.folders import find_files
from semispec.data.table import ReadOptions, Role, Table
from semispec.errors import DataError, SpecError

T = TypeVar("T")

# Readers are imported where they are used: each brings a library that the others do not need.


def read(
    source: Any,
    roles: Mapping[str, Role],
    options: ReadOptions,
    consume: Callable[[Table], T],
    *,
    compared: Mapping[str, bool] | None = None,
    on_cluster: bool = False,
) -> T:
    """`consume` of the table of the wanted columns, or of all columns if `roles` is empty.

    `consume` is called a second time if the rest of a text file contradicts its first rows.
    `compared` has the columns that are compared with dates, and whether each must hold nothing else.
    """
    detected: list[str] = []

    def use(table: Table) -> T:
        table.detected[:0] = detected
        return consume(with_dates(table, roles, compared or {}, options))

    files = find_files(source, detected) if isinstance(source, str | os.PathLike) else []
    kind = _common_format(files) if files else "table"
    if on_cluster and not (kind == "Parquet" and isinstance(files[0].source, os.PathLike)):
        raise DataError(
            "Dask workers read only Parquet files that they can all reach.",
            "convert the data to Parquet parts, or leave out --scheduler.",
        )
    for key, formats in {"sheet": ["Excel"], "skip_rows": ["Excel", "text"]}.items():
        if getattr(options, key) and kind not in formats:
            raise DataError(f"read.{key} does not apply to {kind} data.", f"remove read.{key}.")
    if kind == "table":
        from semispec.data.memory import memory_table

        return use(memory_table(source, roles, options))
    name = files[0].name if len(files) == 1 else os.fspath(source)
    if kind != "text":
        return use(_binary_table(name, files, roles, options))

    from semispec.data.delimited import Delimited, WrongGuessError

    text = Delimited(name, files, roles, options)
    if guess := text.guessed():
        # A spec that does not suit the guessed types may suit the real ones.
        with suppress(WrongGuessError, SpecError):
            return use(guess)
    return use(text.surveyed())


def _common_format(files: list[File]) -> str:
    first = files[0]
    for file in files[1:]:
        if file.format != first.format or file.format in ("Stata", "Excel"):
            raise DataError(
                f"{first.name} ({first.format}) and {file.name} ({file.format}) cannot be read as one table.",
                "give one file, or a glob of parts that are all Parquet or all CSV.",
            )
    return first.format


def _binary_table(name: str, files: list[File], roles: Mapping[str, Role], options: ReadOptions) -> Table:
    if files[0].format == "Stata":
        from semispec.data.stata import stata_table

        return stata_table(files[0], roles, options)
    if files[0].format == "Excel":
        from semispec.data.excel import excel_table

        return excel_table(files[0], roles, options)
    from semispec.data.arrow import arrow_table

    return arrow_table(name, files, roles, options)
