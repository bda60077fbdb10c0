"""Rows that may be correlated within a cluster. A cluster's score is the sum of its rows'."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from semispec.engine.dependence.base import Dependence
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import Probe, Scores, Wants, pair_squares
from semispec.engine.stream.batch import Array, Batch, Codes, Columns
from semispec.engine.stream.rows import Rows
from semispec.engine.stream.sums import by_clusters


@dataclass(frozen=True)
class Clusters(Dependence):
    size: int  # of the numbering, in which clusters without information count too
    index: int = 0  # among a batch's sets of clusters
    noun = "cluster"

    @staticmethod
    def of(rows: Rows, counts: Sequence[int]) -> Clusters:
        return Clusters(counts[0], rows.cluster_levels[0])

    def unit_numbers(self, batch: Batch) -> Codes:
        return batch.clusters[self.index]

    def cells(self, probe: Probe) -> int:
        return probe.rank * (probe.rank + self.size)

    def sums(self, residuals: Residuals, probes: Sequence[Probe]) -> list[Scores]:
        width = max(residuals.count, *(probe.rank for probe in probes))
        rss, sums = residuals.rows.total("Testing", partial(self._by_cluster, probes, residuals.columns), width)
        return [
            of_units(scores.dense().transpose(1, 0, 2), probe.wants, rss, shares and np.sum(shares.dense() ** 2))
            for probe, (scores, shares) in zip(probes, sums, strict=True)
        ]

    def _by_cluster(self, probes: Sequence[Probe], residuals: Columns, batch: Batch) -> tuple[Array, list[Any]]:
        errors, clusters = residuals(batch), batch.once(by_clusters)[self.index]
        bases = [probe.basis(batch) for probe in probes]
        shares = [
            clusters.sums(self.size, np.einsum("ij,ij->i", basis, basis)) if Wants.LEVERAGE in probe.wants else 0
            for probe, basis in zip(probes, bases, strict=True)
        ]
        scores = clusters.cross_products(self.size, errors, bases)
        return np.einsum("ij,ij->j", errors, errors), list(zip(scores, shares, strict=True))


def of_units(scores: Array, wants: Wants, rss: Array, shares: float = 0.0) -> Scores:
    """From every unit's score, (outcomes, units, r)."""
    total, diagonal = scores.sum(axis=1), np.einsum("bgr,bgr->br", scores, scores)
    if not wants:
        return Scores(total, diagonal, rss)
    meat = scores.transpose(0, 2, 1) @ scores
    fourth = np.sum(np.einsum("bgr,bgr->bg", scores, scores) ** 2, axis=1)
    return Scores(total, diagonal, rss, meat, pair_squares(meat, fourth), float(shares) / max(1, scores.shape[2]))
