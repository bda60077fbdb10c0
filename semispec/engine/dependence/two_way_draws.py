"""Two-way draws that take no pass of their own.

V = M_fewer + (M_more − M_both), and the part in brackets is taken as λ M_more, with λ the ratio of their traces. So a
draw is that of the wild bootstrap in the fewer clusters, plus √λ Σ ±b_f over the scores b_f of the other clusters.
Its V is its own M_fewer plus λ M_more.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from semispec.engine.dependence.base import MOST_AT_ONCE, Drawer
from semispec.engine.dependence.cluster_draws import ClusterDraws
from semispec.engine.dependence.cluster_products import cluster_products
from semispec.engine.dependence.multipliers import Draws, multipliers
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import ScoreRequest, Scores, Wants
from semispec.engine.stream.batch import Array, Batch, Columns, cross, unmixed
from semispec.engine.stream.singletons import Partition

MOST_REFITTED = 1_000  # with more clusters, fitting the null again changes next to nothing in a draw


class ThreeMeats(NamedTuple):
    fewer: Scores
    more: Scores
    both: Scores

    def joined(self) -> Scores:
        return _plus(self.fewer, self.more.diagonal - self.both.diagonal, self.more.meat - self.both.meat)

    @property
    def share(self) -> float:
        """λ."""
        return max(0.0, 1 - float(self.both.diagonal.sum()) / (float(self.more.diagonal.sum()) or 1.0))


@dataclass(frozen=True, eq=False)
class TwoWayDraws(Drawer):
    requests: Sequence[ScoreRequest]
    parts: Sequence[ThreeMeats]
    refitted: ClusterDraws | None
    totals: Sequence[Array]  # for each request, (draws, r): all that `refitted` does not give

    @staticmethod
    def of(
        residuals: Residuals,
        fewer: Partition,
        more: Partition,
        requests: Sequence[ScoreRequest],
        parts: Sequence[ThreeMeats],
        draws: Draws,
    ) -> TwoWayDraws:
        meats, refitted = [replace(each, wants=Wants.MEAT) for each in requests], None
        if fewer.size <= MOST_REFITTED:
            refitted = ClusterDraws.of(residuals, fewer, meats, draws, is_exact=False)
        # The other clusters are numbered on from the fewer, so that their signs are their own.
        signed = _drawn_totals(residuals, more, requests, replace(draws, multiplier="rademacher"), fewer.size)
        totals = [own * part.share**0.5 for own, part in zip(signed, parts, strict=True)]
        if not refitted:
            totals = list(map(np.add, totals, _drawn_totals(residuals, fewer, requests, draws, 0)))
        return TwoWayDraws(requests, parts, refitted, totals)

    def of_sample(self, request: ScoreRequest) -> Scores | None:
        part = next((own for each, own in zip(self.requests, self.parts, strict=True) if each.key == request.key), None)
        return part.joined() if part and Wants.LEVERAGE not in request.wants else None

    def __call__(self, numbers: range) -> list[Scores]:
        fewer = self.refitted(numbers) if self.refitted else [part.fewer for part in self.parts]
        results = []
        for own, part, totals in zip(fewer, self.parts, self.totals, strict=True):
            own = replace(own, total=totals[numbers] + (own.total if self.refitted else 0))
            results.append(_plus(own, part.share * part.more.diagonal, part.share * part.more.meat))
        return results


def _plus(scores: Scores, diagonal: Array, meat: Array) -> Scores:
    meat = scores.meat + meat
    squares = np.einsum("bij,bij->b", meat, meat) * np.ones(len(scores.total)) if meat.size else meat
    return replace(scores, diagonal=scores.diagonal + diagonal, meat=meat, pair_squares=squares)


def _drawn_totals(
    residuals: Residuals, clusters: Partition, requests: Sequence[ScoreRequest], draws: Draws, first: int
) -> list[Array]:
    """Σ v_g s_g in every draw. A cluster may span batches, since the sum is linear."""
    sources = [unmixed(each.basis) for each in requests]
    work = partial(_signed_sums, residuals.columns, [source for source, _ in sources], clusters, draws, first)
    sums = residuals.rows.total("Bootstrap", work, max(MOST_AT_ONCE, *(each.rank for each in requests)))
    return [own if weights is None else own @ weights for own, (_, weights) in zip(sums, sources, strict=True)]


def _signed_sums(
    residuals: Columns, sources: Sequence[Columns], clusters: Partition, draws: Draws, first: int, batch: Batch
) -> list[Array]:
    groups, sums = batch.once(clusters), cluster_products(clusters, residuals(batch), sources, batch)
    scores, units = [own.present()[:, 0] for own in sums], first + np.unique(groups.codes).astype(np.int64)
    totals = [np.empty((draws.count, own.shape[1])) for own in scores]
    for start in range(0, draws.count, MOST_AT_ONCE):
        signs = multipliers(draws.multiplier, draws.seed, range(draws.count)[start : start + MOST_AT_ONCE], units)
        for total, own in zip(totals, scores, strict=True):
            total[start : start + MOST_AT_ONCE] = cross(signs, own)
    return totals
