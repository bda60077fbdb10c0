"""Each row's predecessor in a series. It travels with the row, so that any batch or sample knows it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from semispec.engine.stream.batch import Batch

_BEFORE, _FIRST = "\0before ", "\0first"


def with_lags(series: Batch) -> Batch:
    """The first row is its own predecessor."""
    own = {key: values for key, values in series.values.items() if not key.startswith("\0")}
    lags = {_BEFORE + key: np.concatenate([values[:1], values[:-1]]) for key, values in own.items()}
    return replace(series, values={**own, **lags, _FIRST: np.arange(series.size) == 0}, cache={})


def previous(batch: Batch) -> Batch:
    lags = {key.removeprefix(_BEFORE): values for key, values in batch.values.items() if key.startswith(_BEFORE)}
    return Batch(batch.start, batch.size, lags)


def is_first(batch: Batch) -> NDArray[np.bool_]:
    return batch.values[_FIRST]
