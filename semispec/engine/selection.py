"""Choosing the sizes of the null and the alternative from the data."""

import math
from collections.abc import Sequence

import numpy as np

from semispec.engine.batch import Array
from semispec.engine.projection import NullFit
from semispec.engine.tails import chi2_tail

ROWS_PER_COLUMN = 5
_GRID = (4, 5, 6, 7, 8, 9, 12, 16, 20)


def size_grid(n: int) -> list[int]:
    # The small addition keeps an exact fifth power from rounding down.
    return [size for size in _GRID if size <= math.floor(2 * n**0.2 + 1e-9) + 2]


def choose_null(fits: Sequence[NullFit], n: int, criterion: str) -> int:
    """The index of the fit with the least GCV or Mallows's Cp. Ties go to the earlier."""
    allowed = [
        index
        for index, fit in enumerate(fits)
        if index == 0 or (n >= ROWS_PER_COLUMN * fit.basis.width and fit.m_n < n)
    ]
    if len(allowed) == 1:
        return 0
    largest = fits[allowed[-1]]
    variance = largest.rss / (n - largest.m_n)

    def loss(fit: NullFit) -> float:
        if criterion == "cp":
            return (fit.rss + 2 * variance * fit.m_n) / n
        return fit.rss / n / (1 - fit.m_n / n) ** 2

    least = min(loss(fits[index]) for index in allowed)
    return next(index for index in allowed if loss(fits[index]) <= least * (1 + 1e-10))


def penalties(ranks: Sequence[int]) -> Array:
    """Guay and Guerre's Δ + γ√(2Δ), with Δ = r − r_min."""
    excess = np.array(ranks, float) - min(ranks)
    gamma = 3 * math.sqrt(2 * math.log(len(ranks)))
    return np.asarray(excess + gamma * np.sqrt(2 * excess))


def chosen_values(values: Array, handicaps: Array) -> Array:
    """From (candidates, draws), each draw's value for the candidate that it chooses."""
    choice = np.argmax(values - handicaps[:, None], axis=0)
    return np.asarray(values[choice, np.arange(values.shape[1])])


def chi2_after_choice(xi: float, ranks: Sequence[int]) -> float:
    """A p-value for the chosen ξ, by a union bound over the candidates. With one, it is the χ² tail."""
    r_min = min(ranks)
    larger = (
        min(chi2_tail(xi, r), chi2_tail(float(penalty), r - r_min))
        for r, penalty in zip(ranks, penalties(ranks), strict=True)
        if r > r_min
    )
    return min(1.0, chi2_tail(xi, r_min) + sum(larger))
