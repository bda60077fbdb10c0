"""A table from a Stata file."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import IO, Any, Literal

import polars as pl
import pyreadstat

from semispec.data.calendars import Calendar, Periods, Ticks
from semispec.data.cells import Missing
from semispec.data.content import File
from semispec.data.dates import DAY
from semispec.data.labelled import with_labels
from semispec.data.memory import sliced_table
from semispec.data.table import ReadOptions, Role, Table, match_columns
from semispec.data.typed import kind_of

_EPOCH = date(1960, 1, 1)
_CALENDARS: dict[str, Calendar] = {
    "d": Ticks(_EPOCH, DAY),
    "td": Ticks(_EPOCH, DAY),
    "tc": Ticks(_EPOCH, 1000),
    "tC": Ticks(_EPOCH, 1000, has_leap_seconds=True),
    "tw": Periods(1960, 52),
    "tm": Periods(1960, 12),
    "tq": Periods(1960, 4),
    "th": Periods(1960, 2),
    "ty": Periods(0, 1),
}
_WIDTHS = {251: 1, 252: 2, 253: 4, 254: 4, 255: 8}


def read_table(source: str, files: Sequence[File], roles: Mapping[str, Role], options: ReadOptions) -> Table:
    [file] = files
    with file.open() as stream:
        start = stream.read(31)
        version = int(start[28:]) if start[28:].isdigit() and start.startswith(b"<") else start[0]
        if not _is_whole(stream, version):
            raise file.damaged(EOFError("it ends too soon"))
    # Before Stata 14 a file does not name its encoding. Latin-1 keeps the bytes, to be decoded here.
    is_raw = version < 118 and not options.encoding
    encoding, decoded = ("iso-8859-1", _decoded) if is_raw else (options.encoding, str)
    stored = _read(file, encoding, metadataonly=True)[1].column_names
    header = list(map(decoded, stored))
    roles = roles or dict.fromkeys(header, Role.ANY)
    positions = match_columns(list(roles), header, source)
    values, metadata = _read(file, encoding, usecols=list({stored[i] for i in positions.values()}))
    columns, kinds = [], {}
    for name, role in roles.items():
        own = stored[positions[name]]
        column = pl.Series(name, values[own], strict=False)
        if metadata.readstat_variable_types[own] == "float":
            column = column.cast(pl.Float32)
        elif column.dtype == pl.String and is_raw:
            column = column.replace({text: _decoded(text) for text in column.drop_nulls().unique()})
        kind = kind_of(name, column.dtype, role, source)
        if column.dtype.is_numeric():
            display = re.match("%-?(t.|d)", metadata.original_variable_types[own] or "")
            if display and (calendar := _CALENDARS.get(display[1])):
                kind = replace(kind, text=False, is_date=True, calendar=calendar)
            if labels := metadata.variable_value_labels.get(own):
                numbers = Missing(options.missing).without_codes(column).cast(pl.Float64)
                labels = {value: decoded(label) for value, label in labels.items()}
                kind = with_labels(replace(kind, text=False), numbers, labels, role)
        columns.append(column)
        kinds[name] = kind
    return sliced_table(source, pl.DataFrame(columns), kinds, positions, options)


def _read(file: File, encoding: str | None, **settings: Any) -> Any:
    with file.open() as stream:
        try:
            return pyreadstat.read_dta(
                stream, output_format="dict", disable_datetime_conversion=True, encoding=encoding, **settings
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            raise file.damaged(error) from None


def _decoded(text: str) -> str:
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeError):
            return text.encode("latin-1").decode(encoding)
    return text


def _is_whole(stream: IO[bytes], version: int) -> bool:
    """pyreadstat takes a file that ends among its value labels for one without them."""
    size = stream.seek(0, os.SEEK_END)
    if version >= 117:
        stream.seek(max(0, size - 4096))
        return b"</stata_dta>" in stream.read()
    if version < 111:
        return True
    stream.seek(1)
    order: Literal["big", "little"] = "big" if stream.read(3)[:1] == b"\1" else "little"

    def number(width: int) -> int:
        return int.from_bytes(stream.read(width), order)

    count, rows = number(2), number(4)
    stream.seek(109)
    row_bytes = sum(_WIDTHS.get(kind, kind) for kind in stream.read(count))
    # Each variable's name, sort key, format, set of labels and own label.
    stream.seek(count * (33 + 2 + (49 if version >= 114 else 12) + 33 + 81) + 2, os.SEEK_CUR)
    while number(1):  # expansion fields
        stream.seek(number(4), os.SEEK_CUR)
    position = stream.tell() + 4 + rows * row_bytes
    while position < size:
        stream.seek(position)
        if not (length := number(4)) and not stream.read().strip(b"\0"):  # padding
            return True
        position += 4 + 33 + 3 + length
    return position == size
