"""The wild cluster bootstrap from sums by cluster, with no pass for each draw.

With a_g = Q_g′e_g, b_g = U_g′e_g and C_g = Q_g′B_g, a draw's cluster score is v_g a_g − C_g Σ v_h b_h (Roodman,
MacKinnon, Nielsen and Webb, 2019). Effects nested in the clusters drop out, and a few other levels join U and B.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from semispec.engine.dependence.base import Drawer
from semispec.engine.dependence.cluster_products import cluster_products
from semispec.engine.dependence.multipliers import Draws, multipliers
from semispec.engine.linalg.absorb import Effects
from semispec.engine.linalg.factor import factorize
from semispec.engine.linalg.projection import orthonormal
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import ScoreRequest, Scores, Wants, of_units
from semispec.engine.stream.batch import Array, Batch, Columns, unmixed
from semispec.engine.stream.singletons import Partition, absorbed_levels, are_nested
from semispec.engine.stream.sums import GroupSums

MOST_CELLS = 30_000_000
_FEW_OTHER_LEVELS, _MOST_OTHER_LEVELS = 100, 600


@dataclass(frozen=True, eq=False)
class ClusterDraws(Drawer):
    requests: Sequence[ScoreRequest]
    draws: Draws
    crossed: list[Array]  # for each request, ([e B], clusters, r): a_g, and then C_g
    explained: Array  # (clusters, columns of U): b_g
    gram: Array  # (clusters, [e B], [e B])

    @staticmethod
    def of(
        residuals: Residuals, clusters: Partition, requests: Sequence[ScoreRequest], draws: Draws, *, is_exact: bool
    ) -> ClusterDraws | None:
        """None where the sums would take more room or time than the rows.

        Unless it `is_exact`, many levels that cross the clusters are not fitted again.
        """
        rows = residuals.rows
        is_nested = are_nested(rows, absorbed_levels(rows), clusters)
        others = [index for index, flag in enumerate(is_nested) if not flag]
        levels = sum(rows.effect_levels[index] for index in others)
        if levels > _FEW_OTHER_LEVELS and not is_exact:
            others, levels = [], 0
        width, ranks = 1 + residuals.rank + levels, sum(request.rank for request in requests)
        cells = clusters.size * width
        if levels > _MOST_OTHER_LEVELS or cells * (ranks + 2 * width) > MOST_CELLS or cells > 30 * rows.n:
            return None
        extra = [_other_effects(residuals, others)] if others else []
        *crossed, explained, gram = rows.total(
            "Bootstrap",
            partial(_cluster_sums, residuals.columns, residuals.basis, residuals.regressors, extra, requests, clusters),
            max(width, *(p.rank for p in requests)),
        )
        stacked = []
        for request, sums in zip(requests, (each.dense().transpose(1, 0, 2) for each in crossed), strict=True):
            weights = unmixed(request.basis)[1]
            stacked.append(np.ascontiguousarray(sums if weights is None else np.tensordot(sums, weights, 1)))
        return ClusterDraws(requests, draws, stacked, explained.dense()[:, 0], gram.dense())

    def of_sample(self, request: ScoreRequest) -> Scores | None:
        crossed = next(
            (own for each, own in zip(self.requests, self.crossed, strict=True) if each.key == request.key), None
        )
        if crossed is None or Wants.LEVERAGE in request.wants:
            return None
        return of_units(crossed[:1], request.wants, self.gram[:, :1, 0].sum(axis=0))

    def __call__(self, numbers: range) -> list[Scores]:
        signs = multipliers(self.draws.multiplier, self.draws.seed, numbers, range(len(self.gram))).T
        fitted = signs @ self.explained
        rss = signs**2 @ self.gram[:, 0, 0] - 2 * np.sum(signs @ self.gram[:, 0, 1:] * fitted, axis=1)
        rss += np.sum(fitted @ self.gram[:, 1:, 1:].sum(axis=0) * fitted, axis=1)
        results = []
        for request, crossed in zip(self.requests, self.crossed, strict=True):
            scores = signs[:, :, None] * crossed[0]
            scores -= np.tensordot(fitted, crossed[1:], 1)
            results.append(of_units(scores, request.wants, rss))
        return results


def _other_effects(residuals: Residuals, others: list[int]) -> Columns:
    """An orthonormal basis of their dummies, less the nested effects."""
    rows = residuals.rows
    nested = [index for index in range(len(rows.effect_levels)) if index not in others]
    dummies = partial(_dummies, {index: rows.effect_levels[index] for index in others})
    [factor] = factorize(rows, Effects(rows, nested) if nested else None, [dummies])
    return factor.combination(orthonormal(factor, np.eye(len(factor.lengths)))[0])


def _dummies(levels: dict[int, int], batch: Batch) -> Array:
    matrix = np.vstack([batch.effects[index] == np.arange(count)[:, None] for index, count in levels.items()])
    return batch.weighted(matrix.T.astype(float))


def _cluster_sums(
    residuals: Columns,
    basis: Columns,
    regressors: Columns,
    extra: list[Columns],
    requests: Sequence[ScoreRequest],
    clusters: Partition,
    batch: Batch,
) -> list[GroupSums]:
    left, own = [residuals(batch), regressors(batch)], basis(batch)
    more, groups = [columns(batch) for columns in extra], batch.once(clusters)
    both = np.hstack([*left, *more])
    crossed = cluster_products(clusters, both, [unmixed(request.basis)[0] for request in requests], batch)
    explained = groups.cross_products(clusters.size, left[0], [np.hstack([own, *more])])
    return [*crossed, *explained, *groups.cross_products(clusters.size, both, [both])]
