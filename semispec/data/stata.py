"""A table from a Stata file."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import polars as pl
import pyreadstat

from semispec.data.cells import Missing, tidy
from semispec.data.files import File
from semispec.data.memory import sliced_table
from semispec.data.table import Kind, ReadOptions, Role, Table, match_columns
from semispec.data.typed import kind_of
from semispec.text import number_text


def stata_table(file: File, roles: Mapping[str, Role], options: ReadOptions) -> Table:
    header = _read(file, options, metadataonly=True)[1].column_names
    roles = roles or dict.fromkeys(header, Role.ANY)
    positions = match_columns(list(roles), header, file.name)
    columns, metadata = _read(file, options, usecols=list({header[i] for i in positions.values()}))
    data = pl.DataFrame({name: pl.Series(columns[header[i]], strict=False) for name, i in positions.items()})
    kinds = {}
    for name, role in roles.items():
        labels = metadata.variable_value_labels.get(header[positions[name]])
        if labels and data[name].dtype.is_numeric():
            kinds[name] = _labelled(Missing(options.missing).without_codes(data[name].cast(pl.Float64)), labels)
        else:
            kinds[name] = kind_of(name, data[name].dtype, role, file.name)
    return sliced_table(file.name, data, kinds, positions, options)


def _read(file: File, options: ReadOptions, **settings: Any) -> Any:
    with file.open() as stream:
        try:
            return pyreadstat.read_dta(
                stream,
                output_format="dict",
                disable_datetime_conversion=True,
                encoding=options.encoding,
                **settings,
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            raise file.damaged(error) from None


def _labelled(numbers: pl.Series, labels: Mapping[Any, str]) -> Kind:
    """Categorical only if every value has a label: income with `999999 = top-coded` stays numeric."""
    values = numbers.fill_nan(None).drop_nulls().unique().to_list()
    if not values or any(value not in labels for value in values):
        return Kind()
    names = tidy(pl.Series([labels[value] for value in values])).to_list()
    uses = Counter(names)
    return Kind(
        labels={
            value: name if uses[name] == 1 else f"{name} ({number_text(value)})"
            for value, name in zip(values, names, strict=True)
        }
    )
