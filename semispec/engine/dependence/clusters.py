"""Rows that may be correlated within a cluster. A cluster's score is the sum of its rows'."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from semispec.engine.dependence.base import Dependence, Drawer
from semispec.engine.dependence.cluster_draws import ClusterDraws
from semispec.engine.dependence.cluster_products import cluster_products
from semispec.engine.dependence.multipliers import Draws
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import ScoreRequest, Scores, Wants, moments, of_moments, of_units
from semispec.engine.stream.batch import Array, Batch, Codes, Columns, unmixed
from semispec.engine.stream.rows import Rows, batch_rows
from semispec.engine.stream.singletons import Partition


@dataclass(frozen=True)
class Clusters(Dependence):
    partition: Partition  # in which clusters without information have a number too
    place: int | None = None  # among a batch's sets of clusters, if it is one of them
    noun = "cluster"

    @property
    def size(self) -> int:
        return self.partition.size

    @property
    def partitions(self) -> list[Partition]:
        return [self.partition]

    def drawer(self, residuals: Residuals, requests: Sequence[ScoreRequest], draws: Draws) -> Drawer | None:
        return ClusterDraws.of(residuals, self.partition, requests, draws, is_exact=True)

    def unit_numbers(self, batch: Batch) -> Codes:
        return self.partition.codes(batch)

    def cells(self, rows: Rows, request: ScoreRequest) -> int:
        at_hand = self.size * batch_rows(request.rank) // rows.n + 1 if self._lies_in_runs(rows) else self.size
        return request.rank * (request.rank + min(at_hand, self.size))

    def _lies_in_runs(self, rows: Rows) -> bool:
        return bool(rows.runs and rows.runs.cluster is not None and rows.runs.cluster == self.place)

    def sums(self, residuals: Residuals, requests: Sequence[ScoreRequest]) -> list[Scores]:
        rows, width = residuals.rows, max(residuals.count, *(request.rank for request in requests))
        if self._lies_in_runs(rows):
            rss, found = rows.total("Testing", partial(self._of_whole_clusters, requests, residuals.columns), width)
            return [of_moments(rss, *own) for own in found]
        rss, sums = rows.total("Testing", partial(self._by_cluster, requests, residuals.columns), width)
        return [
            of_units(_mixed(request, scores.dense()), request.wants, rss, shares and np.sum(shares.dense() ** 2))
            for request, (scores, shares) in zip(requests, sums, strict=True)
        ]

    def _by_cluster(
        self, requests: Sequence[ScoreRequest], residuals: Columns, batch: Batch
    ) -> tuple[Array, list[Any]]:
        errors, shares = residuals(batch), {}

        def measured(request: ScoreRequest, batch: Batch) -> Array:
            matrix = request.basis(batch)
            shares[request] = batch.once(self.partition).sums(self.size, np.einsum("ij,ij->i", matrix, matrix))
            return matrix

        sources = [partial(measured, each) if Wants.LEVERAGE in each.wants else _source(each)[0] for each in requests]
        scores = cluster_products(self.partition, errors, sources, batch)
        sums = [(own, shares.get(request, 0)) for request, own in zip(requests, scores, strict=True)]
        return np.einsum("ij,ij->j", errors, errors), sums

    def _of_whole_clusters(
        self, requests: Sequence[ScoreRequest], residuals: Columns, batch: Batch
    ) -> tuple[Array, list[Any]]:
        rss, sums = self._by_cluster(requests, residuals, batch)
        return rss, [
            (*moments(_mixed(request, scores.present()), request.wants), shares and np.sum(shares.present() ** 2))
            for request, (scores, shares) in zip(requests, sums, strict=True)
        ]


def _source(request: ScoreRequest) -> tuple[Columns, Array | None]:
    """There are fewer clusters than rows to mix. Only a leverage needs each row's own length."""
    return (request.basis, None) if Wants.LEVERAGE in request.wants else unmixed(request.basis)


def _mixed(request: ScoreRequest, sums: Array) -> Array:
    """From sums of the source, (clusters, outcomes, columns), to scores, (outcomes, clusters, r)."""
    weights = _source(request)[1]
    return (sums if weights is None else np.tensordot(sums, weights, 1)).transpose(1, 0, 2)
