"""Rows that may be correlated within a cluster. A cluster's score is the sum of its rows'."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from semispec.engine.dependence.base import Dependence, Drawer
from semispec.engine.dependence.cluster_draws import ClusterDraws
from semispec.engine.dependence.multipliers import Draws
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import Probe, Scores, Wants, of_units
from semispec.engine.stream.batch import Array, Batch, Codes, Columns
from semispec.engine.stream.census import Partition, cluster_levels
from semispec.engine.stream.rows import Rows


@dataclass(frozen=True)
class Clusters(Dependence):
    partition: Partition  # in which clusters without information have a number too
    noun = "cluster"

    @staticmethod
    def of(rows: Rows, counts: Sequence[int]) -> Clusters:
        return Clusters(counts[0], cluster_levels(rows)[0])

    @property
    def size(self) -> int:
        return self.partition.size

    @property
    def partitions(self) -> list[Partition]:
        return [self.partition]

    def drawer(self, residuals: Residuals, probes: Sequence[Probe], draws: Draws) -> Drawer | None:
        return ClusterDraws.of(residuals, self.partition, probes, draws)

    def unit_numbers(self, batch: Batch) -> Codes:
        return self.partition.codes(batch)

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
        errors, clusters = residuals(batch), batch.once(self.partition)
        bases = [probe.basis(batch) for probe in probes]
        shares = [
            clusters.sums(self.size, np.einsum("ij,ij->i", basis, basis)) if Wants.LEVERAGE in probe.wants else 0
            for probe, basis in zip(probes, bases, strict=True)
        ]
        scores = clusters.cross_products(self.size, errors, bases)
        return np.einsum("ij,ij->j", errors, errors), list(zip(scores, shares, strict=True))
