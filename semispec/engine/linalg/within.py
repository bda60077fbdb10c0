"""Projecting out an effect whose levels lie whole within each batch, with nothing kept for its levels."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from semispec.engine.stream.batch import Array, Batch, Codes, Columns, cross
from semispec.engine.stream.sums import Grouping, GroupSums

_CACHED_CELLS = 40_000  # a few columns at a time stay in the processor's cache
_FEW_LEVELS = 64
_NONE = np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Within:
    whole: int  # that effect's place in a batch
    others: Sequence[int]
    bounds: Sequence[int]  # where each of the others' levels start, once they are numbered together

    def __call__(self, batch: Batch) -> _Levels:
        return _Levels(self, batch)

    @property
    def has_few_others(self) -> bool:
        """So few that their dummies are cheaper than a pass."""
        return self.bounds[-1] <= _FEW_LEVELS


class _Levels:
    """One batch's. Matrices are handled as (columns, rows), the way that designs lie in memory."""

    def __init__(self, within: Within, batch: Batch) -> None:
        codes = batch.effects[within.whole]
        self._starts = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
        self._sizes = np.diff(self._starts, append=batch.size)
        self._balanced = np.ones(self._sizes[0]) if np.all(self._sizes == self._sizes[0]) else None
        self._roots = batch.root_weights
        self._weights = self._sizes if self._roots is None else np.add.reduceat(self._roots**2, self._starts)
        self._others = [batch.effects[i] + first for i, first in zip(within.others, within.bounds, strict=False)]
        self._count = within.bounds[-1]

    def lie_within(self, clusters: Codes) -> bool:
        return np.array_equal(np.repeat(clusters[self._starts], self._sizes), clusters)

    def removed(self, matrix: Array, others: Array = _NONE) -> Array:
        """Less `others`, which is (columns, levels), and then less the means of the whole levels."""
        result = np.empty(matrix.shape)
        step = max(1, _CACHED_CELLS // matrix.shape[1])
        for first in range(0, len(matrix), step):
            left, out = matrix[first : first + step], result[first : first + step]
            for codes in self._others if others.size else ():
                effects = others[first : first + step].take(codes, axis=1, mode="wrap")  # the quickest mode
                left = np.subtract(left, self._weighted(effects), out=out)
            means = self._sums(self._weighted(left)) / self._weights
            np.subtract(left, self._weighted(np.repeat(means, self._sizes, axis=1)), out=out)
        return result

    def between(self, matrix: Array) -> Array:
        """The part of the matrix's Gram matrix that the means of the whole levels have."""
        sums = self._sums(self._weighted(matrix)) / np.sqrt(self._weights)
        return cross(sums.T, sums.T)

    def other_sums(self, matrix: Array) -> GroupSums:
        """By the other effects' levels, of the matrix less the means of the whole levels."""
        if self._count <= _FEW_LEVELS:
            return GroupSums(self._count, np.arange(self._count), cross(self.centred_dummies.T, matrix.T))
        rows = np.ascontiguousarray(self._weighted(self.removed(matrix)).T)
        return reduce(operator.iadd, (each.sums(self._count, rows) for each in self._groupings))

    @cached_property
    def dummies(self) -> Array:
        """Of the other effects."""
        dummies = np.zeros((self._count, int(self._sizes.sum())))
        for codes in self._others:
            dummies[codes, np.arange(len(codes))] = 1
        return self._weighted(dummies)

    @cached_property
    def centred_dummies(self) -> Array:
        return self.removed(self.dummies)

    @cached_property
    def dummy_gram(self) -> Array:
        return cross(self.centred_dummies.T, self.centred_dummies.T)

    @cached_property
    def dummy_squares(self) -> Array:
        return np.asarray(np.vecdot(self.dummies, self.dummies))

    @cached_property
    def _groupings(self) -> list[Grouping]:
        return list(map(Grouping, self._others))

    def _sums(self, matrix: Array) -> Array:
        """By whole level. In a balanced panel that is one product, at four times the speed."""
        if self._balanced is None:
            return np.add.reduceat(matrix, self._starts, axis=1)
        return np.asarray(np.dot(matrix.reshape(-1, len(self._balanced)), self._balanced)).reshape(len(matrix), -1)

    def _weighted(self, matrix: Array) -> Array:
        return matrix if self._roots is None else matrix * self._roots


@dataclass(frozen=True, eq=False)
class AbsorbedWithin:
    """`columns` less their fitted effects."""

    columns: Columns
    within: Within
    others: Array  # the other effects, (columns, levels)

    def __call__(self, batch: Batch) -> Array:
        return batch.kept(self.within).removed(self.columns(batch).T, self.others).T
