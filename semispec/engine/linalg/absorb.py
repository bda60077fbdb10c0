"""Projecting out fixed effects without building their dummies."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import accumulate, combinations, pairwise
from typing import Any

import numpy as np

from semispec.engine.linalg.within import AbsorbedWithin, Within
from semispec.engine.stream.batch import Array, Batch, Columns
from semispec.engine.stream.rows import Rows
from semispec.engine.stream.sums import GroupSums, PairSums, by_effects, present_and_places
from semispec.errors import ModelError

MOST_ITERATIONS = 10_000
_TOLERANCE = 1e-12  # far enough under the rank's 1e-7 that absorbed terms drop out
_DENSE_LEVELS = 2_000
_LEVELS_AT_ONCE = 1 << 16  # a sparse product copies both of its factors


@dataclass(frozen=True, eq=False)
class Absorbed:
    """`columns` less their fitted effects."""

    columns: Columns
    effects: list[Array]  # for each absorbed variable, (levels, columns)
    which: Sequence[int]  # those variables' places in a batch

    def __call__(self, batch: Batch) -> Array:
        fitted = (each.take(batch.effects[index], axis=0) for each, index in zip(self.effects, self.which, strict=True))
        result = batch.weighted(reduce(operator.iadd, fitted))
        return np.subtract(self.columns(batch), result, out=result)


class Effects:
    """The normal equations D′D of the dummies. The largest variable is eliminated exactly."""

    def __init__(self, rows: Rows, which: Sequence[int] | None = None) -> None:
        self._which = which or range(len(rows.effect_levels))
        self._levels = tuple(rows.effect_levels[index] for index in self._which)
        self._bounds = list(accumulate(self._levels, initial=0))
        largest = int(np.argmax(self._levels))
        weights, pairs = rows.total("Fixed effects", partial(_dummy_gram, self._which, self._bounds, largest), 1)
        links = pairs.matrix()
        first = self._first = np.zeros(self._bounds[-1], bool)
        first[self._bounds[largest] : self._bounds[largest + 1]] = True
        self._diagonal = weights.dense()[:, None]
        self._cross = links[:, ~first][first]
        self._crossed = self._cross.T
        self._rest = _symmetric(links[~first][:, ~first], self._diagonal[~first, 0])
        self.rank, self.rank_is_exact = self._rank(links)
        self.within = None
        if rows.runs and rows.runs.effect == self._which[largest]:
            others = [index for index in self._which if index != rows.runs.effect]
            bounds = list(accumulate((rows.effect_levels[index] for index in others), initial=0))
            self.within = Within(self._which[largest], others, bounds)

    def with_every_level(self) -> Effects:
        """The same, but `remove` gives `Absorbed` matrices, which hold each level's effect."""
        explicit = copy(self)
        explicit.within = None
        return explicit

    def remove(self, rows: Rows, matrices: Sequence[Columns], width: int) -> list[tuple[Columns, Array]]:
        """Each matrix with the effects projected out, and its columns' lengths before that."""
        if within := self.within:
            found = rows.total("Fixed effects", partial(_other_sums, within, matrices), width)
            others = [self._conjugate_gradients(sums.dense(), squares).T.copy() for sums, squares in found]
            return [
                (AbsorbedWithin(matrix, within, own), np.sqrt(squares))
                for matrix, own, (_, squares) in zip(matrices, others, found, strict=True)
            ]
        results: list[tuple[Columns, Array]] = []
        totals = rows.total("Fixed effects", partial(_level_sums, self._which, self._levels, matrices), width)
        for matrix in matrices:
            sums, squares = totals.pop(0)
            solved = self.solve(np.concatenate([group.dense() for group in sums]), squares)
            results.append((Absorbed(matrix, np.split(solved, self._bounds[1:-1]), self._which), np.sqrt(squares)))
        return results

    def level_weights(self) -> list[Array]:
        return np.split(self._diagonal[:, 0], self._bounds[1:-1])

    def level_cells(self) -> int:
        """How many numbers `remove` keeps for each column."""
        return self.within.bounds[-1] if self.within else self._bounds[-1]

    def solve(self, sums: Array, squares: Array) -> Array:
        first, weight = self._first, self._diagonal[self._first]
        solution = np.zeros_like(sums)
        rest = self._conjugate_gradients(sums[~first] - self._crossed @ (sums[first] / weight), squares)
        solution[~first] = rest
        solution[first] = (sums[first] - self._cross @ rest) / weight
        return solution

    @cached_property
    def _complement(self) -> Any:
        """The equations of the other effects, once the largest is eliminated."""
        complement, weights = self._rest, self._diagonal[self._first]
        for part in (slice(first, first + _LEVELS_AT_ONCE) for first in range(0, len(weights), _LEVELS_AT_ONCE)):
            complement = complement - self._cross[part].T @ self._cross[part].multiply(1 / weights[part])
        return complement.tocsr()

    @cached_property
    def _is_complement_cheap(self) -> bool:
        """It is small, and each level of the largest effect meets few others."""
        links = np.diff(self._cross.indptr).astype(float)
        return bool(self._rest.shape[0] ** 2 <= self._cross.nnz and links @ links <= 100 * self._cross.nnz)

    def _schur(self, vectors: Array) -> Array:
        if self._is_complement_cheap:
            return np.asarray(self._complement @ vectors)
        return np.asarray(self._rest @ vectors - self._crossed @ (self._cross @ vectors / self._diagonal[self._first]))

    def _conjugate_gradients(self, residual: Array, squares: Array) -> Array:
        weight = self._diagonal[~self._first]
        solution, direction = np.zeros_like(residual), residual / weight
        error = np.sum(residual * direction, axis=0)
        for _ in range(MOST_ITERATIONS):
            active = error > _TOLERANCE**2 * squares
            if not active.any():
                return solution
            image = self._schur(direction)
            curvature = np.sum(direction * image, axis=0)
            if np.any(curvature[active] <= 0):
                break
            step = np.divide(error, curvature, out=np.zeros_like(error), where=active)
            solution += step * direction
            residual = residual - step * image
            error, previous = np.sum(residual**2 / weight, axis=0), error
            direction = residual / weight + np.divide(error, previous, out=step, where=active) * direction
        raise ModelError(
            "The fixed effects did not converge: too few rows link the levels of the absorbed columns.",
            "absorb fewer columns, or write the one with the fewest levels as C(column) in the null.",
        )

    def _rank(self, links: Any) -> tuple[int, bool]:
        from scipy.sparse.csgraph import connected_components

        rest = self._rest.shape[0]
        if len(self._levels) > 2 and rest <= _DENSE_LEVELS:
            scale = np.sqrt(self._diagonal[~self._first])
            values = np.linalg.eigvalsh(self._complement.toarray() / scale / scale.T)
            return max(self._levels) + int(np.sum(values > 1e-10)), True
        # Two variables lose one dummy for each connected set of levels. With more, that is a bound.
        spans = [np.arange(a, b) for a, b in pairwise(self._bounds)]
        rank = self._levels[0]
        for index, span in enumerate(spans[1:], 1):
            pairs = (np.concatenate([earlier, span]) for earlier in spans[:index])
            graphs = (links if len(spans) == 2 else links[both][:, both] for both in pairs)
            rank += len(span) - max(connected_components(graph, directed=False)[0] for graph in graphs)
        return int(rank), len(self._levels) <= 2


def effects_of(rows: Rows) -> Effects | None:
    return Effects(rows) if rows.effect_levels else None


def _symmetric(half: Any, diagonal: Array) -> Any:
    from scipy.sparse import diags_array

    return (half + half.T + diags_array(diagonal, shape=half.shape)).tocsr()


def _dummy_gram(which: Sequence[int], bounds: list[int], largest: int, batch: Batch) -> tuple[GroupSums, PairSums]:
    """Its diagonal, and one of each two mirrored entries: for the largest effect, that in its own row."""
    weights = batch.roots**2
    levels = np.array([batch.effects[index] + first for index, first in zip(which, bounds, strict=False)], np.int32)
    present, places = present_and_places(levels.ravel())
    pairs = [(row, column, weights) for row, column in combinations(np.roll(levels, -largest, axis=0), 2)]
    totals = np.asarray(np.bincount(places, np.tile(weights, len(which))), float)
    return GroupSums(bounds[-1], present, totals), PairSums(bounds[-1], pairs)


def _other_sums(within: Within, matrices: Sequence[Columns], batch: Batch) -> list[tuple[GroupSums, Array]]:
    built = (columns(batch) for columns in matrices)
    return [(batch.kept(within).other_sums(matrix.T), np.einsum("ij,ij->j", matrix, matrix)) for matrix in built]


def _level_sums(
    which: Sequence[int], levels: tuple[int, ...], matrices: Sequence[Columns], batch: Batch
) -> list[tuple[list[GroupSums], Array]]:
    results = []
    for matrix in (columns(batch) for columns in matrices):
        weighted = np.ascontiguousarray(batch.weighted(matrix))
        sums = [batch.once(by_effects)[index].sums(count, weighted) for index, count in zip(which, levels, strict=True)]
        results.append((sums, np.einsum("ij,ij->j", matrix, matrix)))
    return results
