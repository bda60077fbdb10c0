"""Independent rows, as in the paper."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from semispec.engine.dependence.base import Dependence
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import Probe, Scores, Wants, of_moments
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


def _scores(probe: Probe, rss: Array, total: Array, meat: Array, powers: Array, heavy: Array, shares: float) -> Scores:
    if not probe.wants:
        return Scores(total, meat, rss)
    return of_moments(total, rss, meat, powers, heavy, shares / max(1, probe.rank))


def _row_sums(probes: Sequence[Probe], residuals: Columns, batch: Batch) -> tuple[Array, list[tuple[Any, ...]]]:
    errors = residuals(batch)
    squared: dict[Columns | None, Array] = {None: errors * errors}
    squared |= {each: squared[None] * each(batch) for each in {probe.inflation for probe in probes} if each}
    results = []
    for probe in probes:
        basis, squares = probe.basis(batch), squared[probe.inflation]
        meat = _meats(basis, squares) if probe.wants else squares.T @ (basis * basis)
        powers, heavy_meat, shares = np.zeros(0), np.zeros(0), 0.0
        if probe.wants & (Wants.PAIRS | Wants.LEVERAGE):
            lengths = np.einsum("ij,ij->i", basis, basis)
            norms, shares = squares * lengths[:, None], float(lengths @ lengths)
            powers = np.array([np.einsum("ib,ib->b", norms, norms), np.einsum("ib,ib->b", norms * norms, norms)])
            heavy_meat = _meats(basis, squares * norms) if Wants.TRIANGLES in probe.wants else heavy_meat
        results.append((errors.T @ basis, meat, powers, heavy_meat, shares))
    return squared[None].sum(axis=0), results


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
