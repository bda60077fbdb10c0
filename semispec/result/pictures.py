"""What the pictures show: bins and grids, whose size does not grow with the data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Z_95 = 1.96


@dataclass(frozen=True)
class Stretch:
    """An axis that is linear within `width` of `centre`, and logarithmic beyond."""

    centre: float
    width: float

    def forward(self, values: Values) -> Values:
        return np.asarray(np.arcsinh((values - self.centre) / self.width))

    def back(self, places: Values) -> Values:
        return np.asarray(self.centre + self.width * np.sinh(places))


@dataclass(frozen=True)
class Band:
    label: str
    x: Values
    estimate: Values
    std_error: Values
    limits: tuple[Values, Values] | None = None  # at 95%, where they are not symmetric


@dataclass(frozen=True)
class FittedFunction:
    term: str
    variable: str
    quantity: str
    bands: list[Band]
    edges: Values  # of the variable's histogram
    counts: Values
    stretch: Stretch | None = None


@dataclass(frozen=True)
class BinnedResiduals:
    variable: str
    outcome: str
    means: Band
    stretch: Stretch | None = None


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
    statistic: str  # as the axis names it
    observed: float
    df: int | None  # of the χ² curve, if one applies
    draws: Values | None


@dataclass(frozen=True)
class LookStrengths:
    name: str
    p_values: dict[str, float]


@dataclass(frozen=True)
class FocusIntervals:
    term: str
    specified: tuple[float, float]  # the estimate and its error
    flexible: tuple[float, float] | None  # None if it is not identified


Picture = FocusIntervals | FittedFunction | BinnedResiduals | HeatMap | NullDistribution | LookStrengths
