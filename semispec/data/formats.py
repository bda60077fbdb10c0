"""The table of file formats. A new one is a module with a `read_table`, and a line here."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module

from semispec.data.content import File
from semispec.data.table import ReadOptions, Role, Table
from semispec.errors import DataError


@dataclass(frozen=True)
class Format:
    name: str
    signature: bytes  # a pattern for the start of a file
    module: str  # imported only when a file needs it, since each brings a library of its own
    keys: tuple[str, ...] = ()  # the `read` keys that it takes and some others do not
    has_parts: bool = False  # several files can be one table
    on_cluster: bool = False

    def read(self, name: str, files: Sequence[File], roles: Mapping[str, Role], options: ReadOptions) -> Table:
        table: Table = import_module(f"semispec.data.{self.module}").read_table(name, files, roles, options)
        return table


FORMATS = (
    Format("Parquet", rb"PAR1", "parquet", has_parts=True, on_cluster=True),
    Format("Arrow", rb"ARROW1|\xff\xff\xff\xff", "ipc", has_parts=True),
    Format("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "stata"),
    Format("Excel", rb"PK\x03\x04|\xd0\xcf\x11\xe0", "excel", keys=("sheet", "skip_rows")),
    Format("text", rb"", "delimited", keys=("skip_rows",), has_parts=True),
)


def format_of(file: File) -> Format:
    if not file.start:
        raise DataError(f"{file.name} is empty: it has no header and no rows.", "check how it was made.")
    return next(each for each in FORMATS if re.match(each.signature, file.start, re.DOTALL))


def common_format(files: Sequence[File]) -> Format:
    first = format_of(files[0])
    for file in files[1:]:
        if format_of(file) is not first or not first.has_parts:
            raise DataError(
                f"{files[0].name} ({first.name}) and {file.name} ({format_of(file).name}) cannot be read as one table.",
                "give one file, or a glob of parts that are all Parquet or all CSV.",
            )
    return first
