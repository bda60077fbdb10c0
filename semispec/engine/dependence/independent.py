"""Independent rows, as in the paper."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from semispec.engine.dependence.base import Asked, Dependence
from semispec.engine.dependence.row_meats import exact_meats, rough_meats
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import OF_LENGTHS, ScoreRequest, Scores, Wants, of_moments
from semispec.engine.stream.batch import Array, Batch, Columns, cross, unmixed
from semispec.engine.stream.rows import Rows, totals

MANY_ROWS = 20_000  # with fewer, checking a shortcut's digits costs what it saves
ROUGH_ROWS = 100_000  # with fewer, rounding in single precision does not average out
_ACCURACY = 1e-9


@dataclass(frozen=True)
class Independent(Dependence):
    noun = "row"

    @property
    def clusters(self) -> None:
        return None

    def unit_numbers(self, batch: Batch) -> range:
        return range(batch.start, batch.start + batch.size)

    def cells(self, rows: Rows, request: ScoreRequest) -> int:
        return request.rank**2 if request.wants else request.rank

    def sums(self, residuals: Residuals, requests: Sequence[ScoreRequest]) -> list[Scores]:
        return self.sums_of_each({residuals: requests})[0]

    def sums_of_each(self, asked: Asked) -> list[list[Scores]]:
        """A meat is summed before its columns are mixed, and again after if that has cost it digits."""
        sources = {owner: [self._source(owner, request) for request in requests] for owner, requests in asked.items()}
        found = _summed({owner: [source for source, _ in own] for owner, own in sources.items()})
        results = []
        for owner, requests in asked.items():
            mixed = [_mixed(next(found), weights) for _, weights in sources[owner]]
            again = _summed({owner: [request for request, own in zip(requests, mixed, strict=True) if own is None]})
            results.append([own or next(again) for own in mixed])
        return results

    def _source(self, residuals: Residuals, request: ScoreRequest) -> tuple[ScoreRequest, Array | None]:
        if residuals.count > 1 or self.units < MANY_ROWS or request.wants != Wants.MEAT:
            return request, None
        source, weights = unmixed(request.basis)
        return replace(request, basis=source), weights


def _summed(asked: Asked) -> Iterator[Scores]:
    if jobs := [
        (owner.rows, partial(_row_sums, requests, owner.columns, owner.rows.n >= ROUGH_ROWS))
        for owner, requests in asked.items()
        if requests
    ]:
        width = max(max(owner.count, request.rank) for owner, requests in asked.items() for request in requests)
        for rss, sums in totals("Testing", jobs, width):
            yield from (of_moments(rss, *own) for own in sums)


def _mixed(source: Scores, weights: Array | None) -> Scores | None:
    """None unless the source's rounding, magnified by the weights, is negligible in every direction."""
    if weights is None:
        return source
    scores = source.rotated(weights)
    rounding = np.finfo(float).eps * np.sum(source.diagonal[0] @ weights**2)
    return scores if rounding <= _ACCURACY * np.linalg.eigvalsh(scores.meat[0])[0] else None


def _row_sums(
    requests: Sequence[ScoreRequest], residuals: Columns, is_large: bool, batch: Batch
) -> tuple[Array, list[tuple[Any, ...]]]:
    errors = residuals(batch)
    squared: dict[Columns | None, Array] = {None: errors * errors}
    squared |= {each: squared[None] * each(batch) for each in {request.hc2 for request in requests} if each}
    found: dict[ScoreRequest, tuple[Any, ...]] = {}
    for columns in dict.fromkeys(request.basis for request in requests):
        own = [each for each in requests if each.basis == columns]
        sums = _sums(columns(batch), errors, [(squared[each.hc2], each.wants) for each in own], is_large)
        found |= dict(zip(own, sums, strict=True))
    return squared[None].sum(axis=0), [found[request] for request in requests]


def _sums(basis: Array, errors: Array, asked: list[tuple[Array, Wants]], is_large: bool) -> list[tuple[Any, ...]]:
    """What `of_moments` takes, for each of the squared residuals. This may spoil `basis`."""
    total, nothing = cross(errors, basis), np.zeros(0)
    if not any(wants for _, wants in asked):
        basis = np.square(basis, out=basis if basis.flags.writeable else None)
        return [(total, cross(squares, basis), nothing, nothing, 0.0) for squares, _ in asked]
    wanted = reduce(operator.or_, (wants for _, wants in asked))
    lengths = np.einsum("ij,ij->i", basis, basis) if wanted & OF_LENGTHS else None
    weights, others, norms = [], [], nothing
    for squares, wants in asked:
        powers, shares = nothing, 0.0
        if lengths is not None and wants & OF_LENGTHS:
            norms, shares = squares * lengths[:, None], float(lengths @ lengths)
            powers = np.array([np.einsum("ib,ib->b", norms, norms), np.einsum("ib,ib->b", norms * norms, norms)])
        weights += [squares, squares * norms] if Wants.TRIANGLES in wants else [squares]
        others.append((powers, shares))
    may_round = is_large and norms.size == len(basis) and Wants.MEAT not in wanted
    meats = iter(rough_meats(basis, weights, norms[:, 0]) if may_round else exact_meats(basis, weights))
    return [
        (total.copy(), next(meats), powers, next(meats) if Wants.TRIANGLES in wants else nothing, shares)
        for (_, wants), (powers, shares) in zip(asked, others, strict=True)
    ]
