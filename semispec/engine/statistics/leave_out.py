"""A statistic that inverts nothing, and so works with few clusters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semispec.engine.dependence.base import Dependence
from semispec.engine.scores import Scores, Wants
from semispec.engine.statistics.base import Statistic
from semispec.engine.stream.batch import Array


def leave_out(scores: Scores) -> Array:
    """T = Σ sᵢ′sⱼ / √(2 Σ (sᵢ′sⱼ)²), over i ≠ j. Zero where there is no pair to compare."""
    spread = np.sqrt(2 * scores.pair_squares)
    return np.divide(scores.excess, spread, out=np.zeros_like(spread), where=spread > 0)


@dataclass(frozen=True, eq=False)
class LeaveOut(Statistic):
    """T is standardised, so the largest among the candidates is chosen."""

    name = "leave-out"
    wants = Wants.PAIRS

    @classmethod
    def needs_draws(cls, dependence: Dependence) -> bool:
        return True

    def values(self, scores: Sequence[Scores]) -> Array:
        return np.array([leave_out(each) for each in scores])

    def reported(self, value: float, r_n: int) -> dict[str, float]:
        return {"leave_out": value}
