"""The statistic for one alternative in the sample, after the choice among its candidates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semispec.engine.batch import Array, Combination
from semispec.engine.projection import Departure
from semispec.engine.scores import Scores
from semispec.engine.selection import penalties


@dataclass(frozen=True, eq=False)
class Outcome:
    statistic: str  # robust or leave-out
    candidates: list[int]  # positions among those offered; one of each rank is kept
    bases: list[Combination]  # whitened for ξ, orthonormal for leave-out
    values: list[float]
    handicaps: Array
    choice: int  # a position among `candidates`

    @property
    def ranks(self) -> list[int]:
        return [basis.width for basis in self.bases]

    @property
    def chosen(self) -> int:
        """The choice, as a position among those offered."""
        return self.candidates[self.choice]

    @property
    def value(self) -> float:
        return self.values[self.choice]

    @property
    def r_n(self) -> int:
        return self.bases[self.choice].width


def handicaps_for(statistic: str, ranks: Sequence[int]) -> Array:
    """Leave-out statistics are standardised, so the largest wins. ξ pays for its size."""
    return penalties(ranks) if statistic == "robust" else np.zeros(len(ranks))


def decide(
    statistic: str, departures: Sequence[Departure], scores: Sequence[Scores], variance: float
) -> Outcome | None:
    """None if the residuals are zero wherever the alternative differs from the null."""
    by_rank: dict[int, tuple[int, Combination, float]] = {}
    for position, (departure, sums) in enumerate(zip(departures, scores, strict=True)):
        basis, value = departure.basis, float(sums.leave_out()[0])
        whitener = sums.whitener(variance)
        if statistic == "robust":
            basis = Combination(basis.columns, basis.weights @ whitener)
            value = float(np.sum((sums.total[0] @ whitener) ** 2))
        if whitener.size:
            by_rank.setdefault(basis.width, (position, basis, value))
    if not by_rank:
        return None
    candidates, bases, values = map(list, zip(*by_rank.values(), strict=True))
    handicaps = handicaps_for(statistic, list(by_rank))
    return Outcome(statistic, candidates, bases, values, handicaps, int(np.argmax(np.array(values) - handicaps)))
