"""Rows that may be correlated if they share either of two clusters (Cameron, Gelbach and Miller, 2011)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from semispec.engine.dependence.base import Dependence, Drawer
from semispec.engine.dependence.clusters import Clusters
from semispec.engine.dependence.independent import Independent
from semispec.engine.dependence.multipliers import Draws
from semispec.engine.dependence.two_way_draws import ThreeMeats, TwoWayDraws
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import ScoreRequest, Scores, Wants
from semispec.engine.stream.batch import Array, Batch, Codes, Columns
from semispec.engine.stream.rows import Rows
from semispec.engine.stream.singletons import Partition, are_nested, cluster_levels
from semispec.engine.stream.sums import add

MOST_ROWS_REDRAWN = 10_000  # up to here each draw has its own V, as released
MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class TwoWay(Dependence):
    """The meat is V = M_fewer + M_more − M_both. The multipliers belong to the column with fewer clusters."""

    fewer: Clusters
    more: Clusters
    both: Dependence
    noun = "cluster"
    has_unit_scores = False

    @staticmethod
    def of(rows: Rows, counts: Sequence[int]) -> Dependence:
        """If one set of clusters lies within the other, V is the coarser's meat alone."""
        fewer, more = sorted(map(Clusters, counts, cluster_levels(rows), (0, 1)), key=lambda each: each.units)
        for coarse, fine in ((fewer, more), (more, fewer)):
            if are_nested(rows, [fine.partition], coarse.partition) == [True]:
                return coarse
        width = rows.cluster_levels[1]
        pairs = np.unique(np.concatenate(rows.store.fold("Counting levels", partial(_pairs_in, width), list.__add__)))
        # A cell lies whole in a batch if either of its clusters does.
        place = rows.runs.cluster if rows.runs else None
        cells = Clusters(len(pairs), Partition(partial(_cell_codes, width, pairs), len(pairs)), place)
        return TwoWay(fewer.units, fewer, more, Independent(rows.n) if len(pairs) == rows.n else cells)

    @property
    def partitions(self) -> list[Partition]:
        return [self.fewer.partition, self.more.partition]

    @property
    def margins(self) -> list[Dependence]:
        return [self.fewer, self.more]

    @property
    def overlaps(self) -> list[Dependence]:
        return [self.both]

    def unit_numbers(self, batch: Batch) -> Codes:
        return self.fewer.unit_numbers(batch)

    def cells(self, rows: Rows, request: ScoreRequest) -> int:
        return max(self.more.cells(rows, request), self.both.cells(rows, request))

    def drawer(self, residuals: Residuals, requests: Sequence[ScoreRequest], draws: Draws) -> Drawer | None:
        if residuals.rows.n <= MOST_ROWS_REDRAWN:
            return None
        parts = self._parts(residuals, [replace(each, wants=Wants.MEAT) for each in requests])
        return TwoWayDraws.of(residuals, self.fewer.partition, self.more.partition, requests, parts, draws)

    def sums(self, residuals: Residuals, requests: Sequence[ScoreRequest]) -> list[Scores]:
        return [each.joined() for each in self._parts(residuals, requests)]

    def _parts(self, residuals: Residuals, requests: Sequence[ScoreRequest]) -> list[ThreeMeats]:
        meats = [replace(each, wants=Wants.MEAT) if each.wants else each for each in requests]
        first = [
            replace(own, wants=own.wants | each.wants & Wants.LEVERAGE)
            for own, each in zip(meats, requests, strict=True)
        ]
        parts = (_in_slices(each, residuals, meats) for each in (self.more, self.both))
        return list(map(ThreeMeats, self.fewer.sums(residuals, first), *parts))


def _in_slices(part: Dependence, residuals: Residuals, requests: Sequence[ScoreRequest]) -> list[Scores]:
    """Where a running sum for every cluster would be too large, some of the clusters at a time."""
    sizes = [residuals.count * (part.cells(residuals.rows, each) - each.rank**2) for each in requests]
    if sum(sizes) <= MOST_CELLS or not part.partitions:
        return part.sums(residuals, requests)
    [clusters], found = part.partitions, []
    for request, size in zip(requests, sizes, strict=True):
        step = math.ceil(clusters.size / max(1, math.ceil(size / MOST_CELLS)))
        slices = (_Slice(clusters, first, step, residuals.columns) for first in range(0, clusters.size, step))
        sums = [
            Clusters(step, Partition(each.codes, step)).sums(replace(residuals, columns=each), [request])[0]
            for each in slices
        ]
        total, diagonal, rss, meat = reduce(add, ([s.total, s.diagonal.copy(), s.rss, s.meat] for s in sums))
        found.append(Scores(total, diagonal, rss, meat))
    return found


@dataclass(frozen=True, eq=False)
class _Slice:
    """The residuals of some clusters, and zero in the others."""

    clusters: Partition
    first: int
    count: int
    residuals: Columns

    def codes(self, batch: Batch) -> Codes:
        return np.clip(self.clusters.codes(batch) - self.first, 0, self.count - 1)

    def __call__(self, batch: Batch) -> Array:
        return np.asarray(
            self.residuals(batch) * (self.codes(batch) + self.first == self.clusters.codes(batch))[:, None]
        )


def _pairs(width: int, batch: Batch) -> Codes:
    return batch.clusters[0].astype(np.int64) * width + batch.clusters[1]


def _pairs_in(width: int, chunk: Batch) -> list[Codes]:
    return [np.unique(_pairs(width, chunk))]


def _cell_codes(width: int, pairs: Codes, batch: Batch) -> Codes:
    return np.searchsorted(pairs, _pairs(width, batch))
