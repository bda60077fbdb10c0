"""Projecting out fixed effects without building their dummies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from semispec.engine.stream.batch import Array, Batch, Columns
from semispec.engine.stream.rows import Rows
from semispec.engine.stream.sums import GroupSums, by_effects
from semispec.errors import ModelError

MOST_ITERATIONS = 10_000
_TOLERANCE = 1e-12  # far enough under the rank's 1e-7 that absorbed terms drop out
_DENSE_LEVELS = 2_000


@dataclass(frozen=True, eq=False)
class Absorbed:
    """`columns` less their fitted effects."""

    columns: Columns
    effects: list[Array]  # for each absorbed variable, (levels, columns)
    which: Sequence[int]  # those variables' places in a batch

    def __call__(self, batch: Batch) -> Array:
        fitted = sum(effect[batch.effects[index]] for effect, index in zip(self.effects, self.which, strict=True))
        return self.columns(batch) - batch.weighted(np.asarray(fitted))


class Effects:
    """The normal equations D′D of the dummies. The largest variable is eliminated exactly."""

    def __init__(self, rows: Rows, which: Sequence[int] | None = None) -> None:
        self._which = which or range(len(rows.effect_levels))
        self._levels = tuple(rows.effect_levels[index] for index in self._which)
        self._bounds = list(accumulate(self._levels, initial=0))
        gram = rows.total("Fixed effects", partial(_dummy_gram, self._which, self._bounds), 1).tocsr()
        largest = int(np.argmax(self._levels))
        self._first = np.zeros(self._bounds[-1], bool)
        self._first[self._bounds[largest] : self._bounds[largest + 1]] = True
        self._diagonal = gram.diagonal()[:, None]
        self._cross = gram[self._first][:, ~self._first]
        self._rest = gram[~self._first][:, ~self._first]
        self.rank, self.rank_is_exact = self._rank(gram)

    def remove(self, rows: Rows, matrices: Sequence[Columns], width: int) -> list[tuple[Columns, Array]]:
        """Each matrix with the effects projected out, and its columns' lengths before that."""
        results: list[tuple[Columns, Array]] = []
        totals = rows.total("Fixed effects", partial(_level_sums, self._which, self._levels, matrices), width)
        for matrix, (sums, squares) in zip(matrices, totals, strict=True):
            solved = self._solve(np.concatenate([group.dense() for group in sums]), squares)
            results.append((Absorbed(matrix, np.split(solved, self._bounds[1:-1]), self._which), np.sqrt(squares)))
        return results

    def level_weights(self) -> list[Array]:
        return np.split(self._diagonal[:, 0], self._bounds[1:-1])

    def _solve(self, sums: Array, squares: Array) -> Array:
        first, weight = self._first, self._diagonal[self._first]
        solution = np.zeros_like(sums)
        rest = self._conjugate_gradients(sums[~first] - self._cross.T @ (sums[first] / weight), squares)
        solution[~first] = rest
        solution[first] = (sums[first] - self._cross @ rest) / weight
        return solution

    def _schur(self, vectors: Array) -> Array:
        product: Array = self._rest @ vectors - self._cross.T @ (self._cross @ vectors / self._diagonal[self._first])
        return product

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

    def _rank(self, gram: Any) -> tuple[int, bool]:
        from scipy.sparse.csgraph import connected_components

        rest = self._rest.shape[0]
        if len(self._levels) > 2 and rest <= _DENSE_LEVELS:
            scale = np.sqrt(self._diagonal[~self._first])
            schur = (self._rest - self._cross.T @ self._cross.multiply(1 / self._diagonal[self._first])).toarray()
            return max(self._levels) + int(np.sum(np.linalg.eigvalsh(schur / scale / scale.T) > 1e-10)), True
        # Two variables lose one dummy for each connected set of levels. With more, that is a bound.
        spans = [np.arange(a, b) for a, b in pairwise(self._bounds)]
        rank = self._levels[0]
        for index, span in enumerate(spans[1:], 1):
            pairs = (np.concatenate([earlier, span]) for earlier in spans[:index])
            rank += len(span) - max(connected_components(gram[both][:, both], directed=False)[0] for both in pairs)
        return int(rank), len(self._levels) <= 2


def effects_of(rows: Rows) -> Effects | None:
    return Effects(rows) if rows.effect_levels else None


def _dummy_gram(which: Sequence[int], bounds: list[int], batch: Batch) -> Any:
    from scipy.sparse import csr_array

    count = len(which)
    levels = np.column_stack([batch.effects[index] + first for index, first in zip(which, bounds, strict=False)])
    entries = batch.weighted(np.ones(levels.shape)).ravel()
    starts = np.arange(batch.size + 1) * count
    dummies = csr_array((entries, levels.ravel(), starts), shape=(batch.size, bounds[-1]))
    return dummies.T @ dummies


def _level_sums(
    which: Sequence[int], levels: tuple[int, ...], matrices: Sequence[Columns], batch: Batch
) -> list[tuple[list[GroupSums], Array]]:
    results = []
    for matrix in (columns(batch) for columns in matrices):
        weighted = np.ascontiguousarray(batch.weighted(matrix))
        sums = [batch.once(by_effects)[index].sums(count, weighted) for index, count in zip(which, levels, strict=True)]
        results.append((sums, np.einsum("ij,ij->j", matrix, matrix)))
    return results
