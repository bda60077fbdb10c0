"""The columns of parametric terms. Each gives an array of shape (columns, rows)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from semispec.engine.stream.batch import Array, Batch


@dataclass(frozen=True, eq=False)
class Indicators:
    key: str
    levels: Array

    def __call__(self, batch: Batch) -> Array:
        return np.asarray(batch.values[self.key] == self.levels[:, None])


@dataclass(frozen=True, eq=False)
class RawPower:
    key: str
    power: int
    scale: float

    def __call__(self, batch: Batch) -> Array:
        return np.asarray((batch.values[self.key] / self.scale)[None] ** self.power)
