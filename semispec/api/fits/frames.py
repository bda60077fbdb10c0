"""pandas tables of a fit's rows. Both libraries depend on pandas, so it is there whenever a fit is."""

from importlib import import_module
from typing import Any

import numpy as np

from semispec.api.fits.fitted import Values
from semispec.errors import DataError


def pandas() -> Any:
    return import_module("pandas")


def as_frame(data: Any) -> Any:
    if isinstance(data, pandas().DataFrame):
        return data
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    raise DataError(
        f"A {type(data).__name__} cannot be the data of a fit.",
        "give the pandas, polars or Arrow table that the model was fitted on.",
    )


def other_rows(why: str) -> DataError:
    return DataError(
        f"The data does not have the fit's rows: {why}.", "give `data` as it was when the model was fitted."
    )


def are_equal(first: Any, second: Any) -> bool:
    left, right = (pandas().Series(np.asarray(each)) for each in (first, second))
    return bool(not left.hasnans and not right.hasnans and (left == right).all())


class Columns:
    """A table, and the columns that are added to it."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self._own = set(map(str, frame.columns))
        self._added: dict[str, Any] = {}

    def holds(self, name: str) -> bool:
        return name in self._own or name in self._added

    def __getitem__(self, name: str) -> Any:
        return self._added[name] if name in self._added else self._frame[name]

    def add(self, column: Values) -> str:
        """Its name in the table, which replaces no column that has other values."""
        name = column.name
        while self.holds(name) and not (np.ndim(self[name]) == 1 and are_equal(self[name], column.values)):
            name += "_"
        if not self.holds(name):
            self._added[name] = pandas().Series(column.values).array
        return name

    def table(self) -> Any:
        added = pandas().DataFrame(self._added, index=self._frame.index)
        return pandas().concat([self._frame, added], axis=1)
