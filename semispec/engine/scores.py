"""The scores sᵢ = Qᵢẽᵢ of some directions, as the sums that statistics are made of.

A score belongs to a unit: a row, or a cluster of rows. Every array's first axis is the outcome: the
sample alone, or many draws or replications.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Flag, auto

import numpy as np

from semispec.engine.stream.batch import Array, Columns


def _unwanted() -> Array:
    return np.zeros(0)


class Wants(Flag):
    """The sums that cost more than one operation for each entry of a score."""

    NOTHING = 0
    MEAT = auto()
    PAIRS = auto()
    LEVERAGE = auto()


@dataclass(frozen=True)
class Probe:
    """Directions whose scores are wanted."""

    basis: Columns
    rank: int
    wants: Wants = Wants.NOTHING


@dataclass(frozen=True, eq=False)
class Scores:
    total: Array  # Σ s
    diagonal: Array  # of Σ s s′
    rss: Array  # ẽ′ẽ
    meat: Array = field(default_factory=_unwanted)  # Σ s s′
    pair_squares: Array = field(default_factory=_unwanted)  # the sum of (sᵢ′sⱼ)² over i ≠ j
    leverage: float = 0.0  # Σ h² / r, with h = ‖Qᵢ‖² summed within a unit: the share one unit has of a direction

    @property
    def excess(self) -> Array:
        """‖Σs‖² − Σ‖s‖², which has mean zero under the null."""
        return np.asarray(np.sum(self.total**2 - self.diagonal, axis=1))

    def rotated(self, weights: Array) -> Scores:
        """The total and the meat for the directions Q @ weights."""
        meat = weights.T @ self.meat @ weights
        return Scores(self.total @ weights, np.diagonal(meat, axis1=1, axis2=2), self.rss, meat)


def pair_squares(meat: Array, fourth: Array) -> Array:
    """‖M‖²_F − Σ‖s‖⁴. It is zero where at most one unit has a score, and only rounding is left."""
    difference = np.einsum("bij,bij->b", meat, meat) - fourth
    return np.where(difference > 5e-14 * fourth, difference, 0.0)
