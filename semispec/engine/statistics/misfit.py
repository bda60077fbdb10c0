"""How much of the residuals' sum of squares lies in some directions: its estimate D, and bounds on the true λ."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

from semispec.engine.scores import Scores
from semispec.engine.statistics.tails import normal_tail


@dataclass(frozen=True)
class Excess:
    """D has mean λ and variance 4λv + c."""

    estimate: float
    v: float
    c: float

    @staticmethod
    def of(scores: Scores) -> Excess:
        total = scores.total[0]
        v = float(total @ scores.meat[0] @ total) / (float(total @ total) or 1.0)
        return Excess(float(scores.excess[0]), v, 2 * float(scores.pair_squares[0]))

    def bounds(self, alpha: float) -> tuple[float, float]:
        """The roots of (D − λ)² = z²(4λv + c), cut at zero. Each is one-sided at level `alpha`."""
        z2 = NormalDist().inv_cdf(1 - alpha) ** 2
        middle = self.estimate + 2 * z2 * self.v
        half = math.sqrt(max(0.0, 4 * z2 * self.v * (self.estimate + z2 * self.v) + z2 * self.c))
        return max(0.0, middle - half), max(0.0, middle + half)

    def p_value(self, tolerated: float) -> float:
        """Of the hypothesis that λ is at most `tolerated`."""
        return normal_tail((self.estimate - tolerated) / math.sqrt(4 * tolerated * self.v + self.c + 1e-300))
