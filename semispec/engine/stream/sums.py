"""Partial sums, and how to merge them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from semispec.engine.stream.batch import Array, Batch, Codes

S = TypeVar("S")

_PAIR_ROOM = 1 << 21
LONG_GROUP = 256  # rows for which one matrix product is worth its call


def add(total: S, more: S) -> S:
    """Add arrays, numbers and group sums inside any nesting of lists and tuples. `total` is reused."""
    if isinstance(total, list | tuple):
        return type(total)(add(a, b) for a, b in zip(total, more, strict=True))  # type: ignore[call-overload]
    total += more  # type: ignore[operator]
    return total


@dataclass(frozen=True, eq=False)
class Largest:
    """Values of which merging keeps the largest."""

    values: Array

    def __add__(self, other: Largest) -> Largest:
        return Largest(np.maximum(self.values, other.values))


class GroupSums:
    """Sums by group. They stay sparse while few groups have been seen, so a batch's share is small."""

    def __init__(self, groups: int, present: Codes, sums: Array) -> None:
        self._groups = groups
        self._pieces = [(present, sums)]
        self._pending = len(present)
        self._dense: Array | None = None

    def __iadd__(self, other: GroupSums) -> GroupSums:
        self._pieces += other._pieces
        self._pending += other._pending
        if other._dense is not None:
            self._dense = other._dense if self._dense is None else np.add(self._dense, other._dense, self._dense)
        if self._dense is not None or self._pending >= self._groups:
            self.dense()
        return self

    def present(self) -> Array:
        """Of one batch: the sums of the groups that occur in it."""
        [(_, sums)] = self._pieces
        return sums

    def dense(self) -> Array:
        for present, sums in self._pieces:
            if self._dense is None and np.array_equal(present, np.arange(self._groups)):
                self._dense = sums
                continue
            if self._dense is None:
                self._dense = np.zeros((self._groups, *sums.shape[1:]))
            self._dense[present] += sums
        self._pieces, self._pending = [], 0
        assert self._dense is not None
        return self._dense


class PairSums:
    """Sums by pairs of levels, most of which never meet. Repeats are merged whenever the entries have grown."""

    def __init__(self, levels: int, entries: list[tuple[Codes, Codes, Array]]) -> None:
        self._levels, self._entries = levels, entries
        self._room = _PAIR_ROOM

    def __iadd__(self, other: PairSums) -> PairSums:
        self._entries += other._entries
        if sum(len(sums) for *_, sums in self._entries) > self._room:
            merged = self.matrix().tocoo(copy=False)
            self._entries, self._room = [(*merged.coords, merged.data)], max(_PAIR_ROOM, 4 * merged.nnz)
        return self

    def matrix(self) -> Any:
        """This empties the sums."""
        from scipy.sparse import csr_array

        shape, (entries, self._entries) = (self._levels, self._levels), (self._entries, [])
        if not entries:
            return csr_array(shape)
        rows, columns, sums = map(np.concatenate, zip(*entries, strict=True))
        entries.clear()
        return csr_array((sums, (rows, columns)), shape=shape)


@dataclass(frozen=True, eq=False)
class Grouping:
    """One batch's rows by group."""

    codes: Codes

    @cached_property
    def _sorted(self) -> tuple[Codes, Codes, Codes]:
        order = stable_order(self.codes)
        ordered = self.codes[order]
        starts = np.flatnonzero(np.diff(ordered, prepend=-1))
        return order, ordered[starts], np.append(starts, len(order))

    @cached_property
    def _indicator(self) -> Any:
        from scipy.sparse import csr_array  # slow to import, and needed only with groups

        order, present, bounds = self._sorted
        return csr_array((np.ones(len(order)), order, bounds), shape=(len(present), len(order)))

    @cached_property
    def _by_size(self) -> tuple[Codes, list[Codes]]:
        """The groups from smallest to largest, and for each size the rows of its groups, (groups, size)."""
        order, present, bounds = self._sorted
        sizes = np.diff(bounds)
        rows = [order[bounds[:-1][sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]
        return present[np.argsort(sizes, kind="stable")], rows

    def sums(self, groups: int, matrix: Array) -> GroupSums:
        return GroupSums(groups, self._sorted[1], self._indicator @ matrix)

    def cross_products(self, groups: int, left: Array, rights: Iterable[Array]) -> list[GroupSums]:
        """For each of `rights`, every group's left′right: (groups, left's columns, right's columns)."""
        order, present, bounds = self._sorted
        if len(present) * LONG_GROUP <= len(order) and np.all(self.codes[1:] >= self.codes[:-1]):
            spans = list(map(slice, bounds[:-1], bounds[1:]))
            return [GroupSums(groups, present, np.array([left[s].T @ right[s] for s in spans])) for right in rights]
        if left.shape[1] == 1:
            weighted = self._indicator.copy()
            weighted.data = left[weighted.indices, 0]
            totals = ((weighted @ right)[:, None] for right in rights)
            return [GroupSums(groups, self._sorted[1], total) for total in totals]
        present, classes = self._by_size
        lefts = [left[rows].transpose(0, 2, 1) for rows in classes]
        results = []
        for right in rights:
            sums, first = np.empty((len(present), left.shape[1], right.shape[1])), 0
            for rows, stacked in zip(classes, lefts, strict=True):
                np.matmul(stacked, right[rows], out=sums[first : first + len(rows)])
                first += len(rows)
            results.append(GroupSums(groups, present, sums))
        return results


def present_and_places(values: NDArray[Any]) -> tuple[NDArray[Any], Codes]:
    """`np.unique` with its inverse. Whole numbers that lie close together are counted, which is quicker than a sort."""
    if len(values) and float(values.max()) - float(lowest := values.min()) < 4 * len(values):
        steps = (values - lowest).astype(np.intp)
        if np.array_equal(steps + lowest, values):
            is_present = np.bincount(steps) > 0
            return np.flatnonzero(is_present) + lowest, (np.cumsum(is_present) - 1)[steps]
    return np.unique(values, return_inverse=True)


def stable_order(codes: Codes) -> Codes:
    """NumPy sorts 16 bits by counting, at several times the speed."""
    return np.argsort(codes.astype(np.uint16) if codes.max(initial=0) < 1 << 16 else codes, kind="stable")


def by_effects(batch: Batch) -> list[Grouping]:
    return [Grouping(codes) for codes in batch.effects]


def united(total: list[NDArray[Any]], more: list[NDArray[Any]]) -> list[NDArray[Any]]:
    return list(map(np.union1d, total, more))
