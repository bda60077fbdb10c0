"""A table from an Excel workbook. Its cells are then treated as those of a text file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import fastexcel
import polars as pl

from semispec.data.cells import Missing
from semispec.data.dialect import HEAD_RECORDS, find_header
from semispec.data.files import File
from semispec.data.survey import Surveyor, typed_frame
from semispec.data.table import ReadOptions, Role, Table, loosely, match_columns, usable_names
from semispec.errors import DataError
from semispec.text import counted, listing, quoted


@dataclass(frozen=True)
class _Sheet:
    name: str
    cells: pl.DataFrame  # the rows that are not blank, as text
    numbers: pl.Series  # each one's row in the sheet, from 0
    header_index: int

    @property
    def header(self) -> list[str]:
        return [cell or "" for cell in self.cells.row(self.header_index)]


def excel_table(file: File, roles: Mapping[str, Role], options: ReadOptions) -> Table:
    try:
        with file.open() as stream:
            book = fastexcel.read_excel(stream.read())
        sheet = _choose_sheet(book, file.name, list(roles), options)
        source = f"{file.name}, sheet {quoted(sheet.name)}"
        roles = roles or dict.fromkeys(usable_names(sheet.header), Role.ANY)
        positions = match_columns(list(roles), sheet.header, source)
        rows = sheet.numbers[sheet.header_index + 1 :]
        exact = _load(book, sheet.name, "float")[rows]
        below = int(sheet.numbers[sheet.header_index]) + 1
        stored = _load(book, sheet.name, None, below).dtypes if len(rows) else []
    except fastexcel.FastExcelError as error:
        raise DataError(
            f"{file.name} is cut off, or is an archive and not an Excel workbook ({str(error).splitlines()[0]}).",
            "unpack it, or save it again as .xlsx or CSV.",
        ) from None
    text = sheet.cells[sheet.header_index + 1 :]
    is_numeric = {index for index, dtype in enumerate(stored) if dtype.is_numeric()}
    cells = pl.DataFrame(
        {
            name: _as_written(text[:, i], exact[:, i], options.decimal or ".", is_numeric=i in is_numeric)
            for name, i in positions.items()
        }
    )

    def place(row: int) -> str:
        return f"{source}, row {rows[row] + 1}"

    missing = Missing(options.missing)
    plan = Surveyor(roles, missing, options.decimal, frozenset(), point_is_usual=True).plan([(cells, place)])
    detected = [f"the sheet {quoted(sheet.name)}"] * (len(book.sheet_names) > 1) + plan.detected
    if sheet.header_index:
        detected.append(f"{counted(sheet.numbers[sheet.header_index], 'row')} above the header")
    kinds = {name: style.kind for name, style in plan.styles.items()}
    job = partial(typed_frame, cells, place, plan.styles, missing)
    return Table(file.name, [[job]], kinds, positions, detected, plan.warnings)


def _load(book: Any, name: str, dtype: str | None, skip_rows: int = 0) -> pl.DataFrame:
    sheet = book.load_sheet(name, header_row=None, skip_rows=skip_rows, dtypes=dtype, schema_sample_rows=None)
    return pl.DataFrame(sheet.to_polars())


def _as_written(text: pl.Series, numbers: pl.Series, mark: str, *, is_numeric: bool) -> pl.Series:
    """The cells' text, with the digits that fastexcel drops when it rounds a number to nine decimals."""
    rounded = text.cast(pl.Float64, strict=False)
    full = numbers.cast(pl.String)
    if is_numeric:
        # These are numbers, not text. An exponent keeps 1.234 from being read with a thousands separator.
        full = full.str.replace(r"^([^e]*)$", "${1}e0").str.replace(".", mark, literal=True)
    wanted = numbers != (numbers.floor() if is_numeric else rounded)
    return full.zip_with((rounded.is_not_null() & wanted).fill_null(False), text)


def _read_sheet(book: Any, name: str, wanted: Sequence[str], skip_rows: int | None) -> _Sheet | None:
    cells = _load(book, name, "string")
    if cells.is_empty():
        return None
    numbers = cells.select(pl.any_horizontal(pl.all().str.strip_chars() != "")).to_series().arg_true()
    numbers = numbers.filter(numbers >= (skip_rows or 0))
    if numbers.is_empty():
        return None
    cells = cells[numbers]
    head = [[cell or "" for cell in row] for row in cells.head(HEAD_RECORDS).iter_rows()]
    return _Sheet(name, cells, numbers, find_header(head, wanted) if skip_rows is None else 0)


def _choose_sheet(book: Any, source: str, wanted: Sequence[str], options: ReadOptions) -> _Sheet:
    names: list[str] = book.sheet_names
    choices = f"set read.sheet to one of {listing(map(quoted, names))}."
    if options.sheet is not None:
        by_key = {str(number): name for number, name in enumerate(names, 1)} | {loosely(n): n for n in names}
        if loosely(options.sheet) not in by_key:
            raise DataError(f"{source} has no sheet {quoted(options.sheet)}.", choices)
        names = [by_key[loosely(options.sheet)]]
    sheets = [sheet for name in names if (sheet := _read_sheet(book, name, wanted, options.skip_rows))]
    if not sheets:
        raise DataError(f"{source} has no header and no rows.", choices)

    def lacking(sheet: _Sheet) -> int:
        return len({*map(loosely, wanted)} - {*map(loosely, sheet.header)})

    complete = [sheet.name for sheet in sheets if not lacking(sheet)]
    if len(complete) > 1:
        raise DataError(f"{source}: the sheets {listing(map(quoted, complete))} could each be meant.", choices)
    return min(sheets, key=lacking)
