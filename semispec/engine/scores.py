"""The scores sᵢ = Qᵢẽᵢ of some directions, as the sums that statistics are made of.

A score belongs to a unit: a row, or a cluster of rows. Every array's first axis is the outcome: the
sample alone, or many draws or replications.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import Flag, auto

import numpy as np

from semispec.engine.stream.batch import Array, Columns


def _unwanted() -> Array:
    return np.zeros(0)


class Wants(Flag):
    """The sums that cost more than one operation for each entry of a score."""

    NOTHING = 0
    MEAT = auto()
    ROUGH_MEAT = auto()  # good to about 1e-9 of its largest entries, and so not to be inverted
    PAIRS = auto()
    TRIANGLES = auto()
    LEVERAGE = auto()


OF_LENGTHS = Wants.PAIRS | Wants.TRIANGLES | Wants.LEVERAGE  # those that need each unit's own length


@dataclass(frozen=True)
class ScoreRequest:
    """Directions whose scores are wanted."""

    basis: Columns  # gives a new matrix, which the sums may spoil, or a read-only one
    rank: int
    wants: Wants = Wants.NOTHING
    hc2: Columns | None = None  # of each row's squared residual, in every sum but the total

    @property
    def key(self) -> object:
        return self.basis, self.hc2


@dataclass(frozen=True, eq=False)
class Scores:
    total: Array  # Σ s
    diagonal: Array  # of Σ s s′
    rss: Array  # ẽ′ẽ
    meat: Array = field(default_factory=_unwanted)  # Σ s s′
    pair_squares: Array = field(default_factory=_unwanted)  # the sum of (sᵢ′sⱼ)² over i ≠ j
    triangles: Array = field(default_factory=_unwanted)  # the sum of (sᵢ′sⱼ)(sⱼ′sₖ)(sₖ′sᵢ) over distinct i, j, k
    leverage: float = 0.0  # Σ h² / r, with h = ‖Qᵢ‖² summed within a unit: the share one unit has of a direction

    @property
    def excess(self) -> Array:
        """‖Σs‖² − Σ‖s‖², which has mean zero under the null."""
        return np.asarray(np.sum(self.total**2 - self.diagonal, axis=1))

    def rotated(self, weights: Array) -> Scores:
        """The total and the meat for the directions Q @ weights."""
        meat = weights.T @ self.meat @ weights
        return Scores(self.total @ weights, np.diagonal(meat, axis1=1, axis2=2), self.rss, meat)


def of_moments(rss: Array, total: Array, meat: Array, powers: Array, heavy_meat: Array, shares: float) -> Scores:
    """With d = ‖s‖², `powers` is Σd² and Σd³, and `heavy_meat` is Σ d s s′. Either is empty if it is not wanted.

    `meat` is its diagonal alone if nothing is wanted.
    """
    if meat.ndim == 2:
        return Scores(total, meat, rss)
    leverage = float(shares) / max(1, total.shape[1])
    scores = Scores(total, np.diagonal(meat, axis1=1, axis2=2), rss, meat, leverage=leverage)
    if powers.size:
        scores = replace(scores, pair_squares=_unless_rounding(_inner(meat, meat) - powers[0], powers[0]))
    if heavy_meat.size:
        scores = replace(scores, triangles=_inner(meat, meat @ meat - 3 * heavy_meat) + 2 * powers[1])
    return scores


def moments(scores: Array, wants: Wants) -> tuple[Array, Array, Array, Array]:
    """Those sums of some units' scores, (outcomes, units, r)."""
    total, turned, powers, heavy_meat = scores.sum(axis=1), scores.transpose(0, 2, 1), _unwanted(), _unwanted()
    if not wants:
        return total, np.einsum("bgr,bgr->br", scores, scores), powers, heavy_meat
    if Wants.PAIRS in wants:
        norms = np.einsum("bgr,bgr->bg", scores, scores)
        powers = np.array([np.sum(norms**2, axis=1), np.sum(norms**3, axis=1)])
        if Wants.TRIANGLES in wants:
            heavy = scores * np.sqrt(norms)[:, :, None]
            heavy_meat = heavy.transpose(0, 2, 1) @ heavy
    return total, turned @ scores, powers, heavy_meat


def of_units(scores: Array, wants: Wants, rss: Array, shares: float = 0.0) -> Scores:
    """From every unit's score, (outcomes, units, r)."""
    _, units, r = scores.shape
    if not wants or wants & (Wants.MEAT | Wants.ROUGH_MEAT) or units >= 1.5 * r:
        return of_moments(rss, *moments(scores, wants), shares)
    pairs = scores @ scores.transpose(0, 2, 1)  # the units' own products are the smaller matrix
    fourth = np.sum(np.diagonal(pairs, axis1=1, axis2=2) ** 2, axis=1)
    pairs[:, range(units), range(units)] = 0
    triangles = _inner(pairs, pairs @ pairs.transpose(0, 2, 1)) if Wants.TRIANGLES in wants else _unwanted()
    total, diagonal = scores.sum(axis=1), np.einsum("bgr,bgr->br", scores, scores)
    return Scores(total, diagonal, rss, _unwanted(), _unless_rounding(_inner(pairs, pairs), fourth), triangles)


def _inner(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("bij,bij->b", left, right))


def _unless_rounding(pair_squares: Array, fourth: Array) -> Array:
    """Zero where at most one unit has a score."""
    return np.where(pair_squares > 5e-14 * fourth, pair_squares, 0.0)
