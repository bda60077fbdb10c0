"""What the pictures show: bins and grids, whose size does not grow with the data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Band:
    label: str
    x: Values
    estimate: Values
    std_error: Values


@dataclass(frozen=True)
class FittedFunction:
    term: str
    variable: str
    quantity: str
    bands: list[Band]
    edges: Values  # of the variable's histogram
    counts: Values


@dataclass(frozen=True)
class BinnedResiduals:
    variable: str
    outcome: str
    means: Band


@dataclass(frozen=True)
class HeatMap:
    term: str
    outcome: str
    axes: tuple[str, str]
    ticks: tuple[list[str], list[str]]
    means: Values  # (first axis, second axis); NaN where a cell has too few rows


@dataclass(frozen=True)
class NullDistribution:
    name: str
    statistic: str
    observed: float
    df: int | None  # of the χ² curve, if one applies
    draws: Values | None


Picture = FittedFunction | BinnedResiduals | HeatMap | NullDistribution
