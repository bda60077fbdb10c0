"""Independent rows, as in the paper."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from semispec.engine.dependence.base import Dependence
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import Probe, Scores, Wants, pair_squares
from semispec.engine.stream.batch import Array, Batch, Columns
from semispec.engine.stream.rows import Rows


@dataclass(frozen=True)
class Independent(Dependence):
    noun = "row"

    @staticmethod
    def of(rows: Rows, counts: Sequence[int] = ()) -> Independent:
        return Independent(rows.n)

    @property
    def clusters(self) -> None:
        return None

    def unit_numbers(self, batch: Batch) -> range:
        return range(batch.start, batch.start + batch.size)

    def cells(self, probe: Probe) -> int:
        return probe.rank**2 if probe.wants else probe.rank

    def sums(self, residuals: Residuals, probes: Sequence[Probe]) -> list[Scores]:
        width = max(residuals.count, *(probe.rank for probe in probes))
        rss, sums = residuals.rows.total("Testing", partial(_row_sums, probes, residuals.columns), width)
        return [_scores(probe, rss, *own) for probe, own in zip(probes, sums, strict=True)]


def _scores(probe: Probe, rss: Array, total: Array, meat: Array, fourth: Array, shares: float) -> Scores:
    if not probe.wants:
        return Scores(total, meat, rss)
    diagonal = np.diagonal(meat, axis1=1, axis2=2)
    return Scores(total, diagonal, rss, meat, pair_squares(meat, fourth), shares / max(1, probe.rank))


def _row_sums(probes: Sequence[Probe], residuals: Columns, batch: Batch) -> tuple[Array, list[tuple[Any, ...]]]:
    errors = residuals(batch)
    squares = errors * errors
    results = []
    for probe in probes:
        basis = probe.basis(batch)
        meat = _meats(basis, squares) if probe.wants else squares.T @ (basis * basis)
        fourth = shares = 0.0
        if probe.wants & (Wants.PAIRS | Wants.LEVERAGE):
            h2 = np.einsum("ij,ij->i", basis, basis) ** 2
            fourth, shares = h2 @ (squares * squares), float(h2.sum())
        results.append((errors.T @ basis, meat, fourth, shares))
    return squares.sum(axis=0), results


def _meats(basis: Array, weights: Array) -> Array:
    """Q′ diag(w) Q for each column w of `weights`."""
    count, r = weights.shape[1], basis.shape[1]
    meats = np.empty((count, r, r))
    if count <= max(1, r // 2):
        for index in range(count):
            scores = basis * np.sqrt(weights[:, index : index + 1])
            np.matmul(scores.T, scores, out=meats[index])
        return meats
    # With many outcomes, forming each product of two columns once is cheaper than scaling Q for each outcome.
    for column in range(r):
        entries = weights.T @ (basis[:, column:] * basis[:, column : column + 1])
        meats[:, column, column:] = meats[:, column:, column] = entries
    return meats
