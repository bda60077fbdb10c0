"""Sums of the scores sᵢ = Qᵢẽᵢ, or of their cluster sums, and the statistics made of them.

The residuals may have many columns: one for the sample, or one for each draw or replication.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from semispec.engine.batch import Array, Batch, Columns
from semispec.engine.rows import Rows
from semispec.engine.sums import by_cluster

SINGULAR = 1e-12  # a meat's eigenvalue, relative to its largest, that counts as zero


@dataclass(frozen=True, eq=False)
class Scores:
    total: Array  # (draws, r): Σ s
    meat: Array  # (draws, r, r): Σ s s′
    fourth: Array  # (draws,): Σ ‖s‖⁴
    leverage: float  # Σ h² / r, with h = ‖Qᵢ‖² summed within a cluster: the share one unit has of a direction

    def xi(self) -> Array:
        """ξ = (Σs)′ (Σ s s′)⁻¹ (Σs). The tiny ridge drops singular directions, where Σs is zero too."""
        r = self.total.shape[1]
        ridge = 1e-14 * np.trace(self.meat, axis1=1, axis2=2) / r + 1e-300
        solved = np.linalg.solve(self.meat + ridge[:, None, None] * np.eye(r), self.total[:, :, None])
        return np.asarray(np.sum(self.total * solved[:, :, 0], axis=1))

    def excess(self) -> Array:
        """‖Σs‖² − Σ‖s‖², which has mean zero under the null."""
        return np.asarray(np.sum(self.total**2, axis=1) - np.trace(self.meat, axis1=1, axis2=2))

    def leave_out(self) -> Array:
        """Zero where at most one unit has a score, so that there is no pair to compare."""
        variance = 2 * (np.einsum("bij,bij->b", self.meat, self.meat) - self.fourth)
        has_pairs = variance > 1e-13 * self.fourth
        return np.where(has_pairs, self.excess() / np.sqrt(np.where(has_pairs, variance, 1.0)), 0.0)

    def whitener(self, variance: float) -> Array:
        """(r, r_n): the first draw's meat to the power −1/2, without its singular directions.

        The residuals' mean square, `variance`, is the yardstick when every direction is singular.
        """
        values, vectors = np.linalg.eigh(self.meat[0])
        kept = values > SINGULAR * values.max(initial=SINGULAR**0.5 * variance)
        return np.asarray(vectors[:, kept] / np.sqrt(values[kept]))


def score_sums(rows: Rows, bases: Sequence[Columns], residuals: Columns, width: int) -> list[Scores]:
    if rows.cluster_codes is None:
        sums = rows.total("Testing", partial(_row_sums, bases, residuals), width)
        return [Scores(total, meat, fourth, h2 / max(1, total.shape[1])) for total, meat, fourth, h2 in sums]
    results = []
    for groups, shares in rows.total("Testing", partial(_cluster_sums, rows.cluster_codes, bases, residuals), width):
        scores = groups.dense()  # (clusters, draws, r)
        norms = np.einsum("gbr,gbr->gb", scores, scores)
        leverage = float(np.sum(shares.dense() ** 2)) / max(1, scores.shape[2])
        meat = scores.transpose(1, 2, 0) @ scores.transpose(1, 0, 2)
        results.append(Scores(scores.sum(axis=0), meat, np.sum(norms**2, axis=0), leverage))
    return results


def _row_sums(bases: Sequence[Columns], residuals: Columns, batch: Batch) -> list[tuple[Array, Array, Array, float]]:
    errors = residuals(batch)
    squares = errors * errors
    fourths = squares * squares
    results = []
    for basis in (columns(batch) for columns in bases):
        h2 = np.einsum("ij,ij->i", basis, basis) ** 2
        results.append((errors.T @ basis, _meats(basis, errors, squares), h2 @ fourths, float(h2.sum())))
    return results


def _meats(basis: Array, errors: Array, squares: Array) -> Array:
    draws, r = errors.shape[1], basis.shape[1]
    meats = np.empty((draws, r, r))
    if draws <= max(1, r // 2):
        for draw in range(draws):
            scores = basis * errors[:, draw : draw + 1]
            np.matmul(scores.T, scores, out=meats[draw])
        return meats
    # With many draws, forming each product of two columns once is cheaper than scaling Q for each draw.
    for column in range(r):
        entries = squares.T @ (basis[:, column:] * basis[:, column : column + 1])
        meats[:, column, column:] = meats[:, column:, column] = entries
    return meats


def _cluster_sums(count: int, bases: Sequence[Columns], residuals: Columns, batch: Batch) -> list[tuple[Any, Any]]:
    errors, clusters = residuals(batch), batch.once(by_cluster)
    matrices = [columns(batch) for columns in bases]
    shares = [clusters.sums(count, np.einsum("ij,ij->i", basis, basis)) for basis in matrices]
    return list(zip(clusters.cross_products(count, errors, matrices), shares, strict=True))
