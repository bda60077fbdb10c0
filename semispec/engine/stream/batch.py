"""A batch of rows, and the matrices that can be computed from one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Codes = NDArray[np.integer[Any]]
T = TypeVar("T")

_RUN = 32
_THIN = 3  # a matrix product first copies its other factor, which so few columns do not repay
_LATEST = "latest"


@dataclass(frozen=True, eq=False)
class Batch:
    start: int  # the first row's number among all rows used
    size: int
    values: Mapping[str, NDArray[Any]]  # the variables; the engine never looks inside
    root_weights: Array | None = None
    clusters: tuple[Codes, ...] = ()
    effects: tuple[Codes, ...] = ()
    runs: Codes | None = None  # rising numbers; rows with the same one stay in one batch
    cache: dict[Any, Any] = field(default_factory=dict)  # of what does not depend on the weights
    weighted_cache: dict[Any, Any] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return self.size

    @property
    def nbytes(self) -> int:
        arrays = [*self.values.values(), self.root_weights, *self.clusters, *self.effects, self.runs]
        return sum(array.nbytes for array in arrays if array is not None)

    def take(self, rows: slice) -> Batch:
        picked = range(self.size)[rows]
        return self._indexed(rows, self.start + picked.start, len(picked))

    def pick(self, rows: Codes) -> Batch:
        """A copy of some rows, which have lost their numbers."""
        return self._indexed(rows, self.start, len(rows))

    def _indexed(self, rows: slice | Codes, start: int, size: int) -> Batch:
        return Batch(
            start,
            size,
            {key: values[rows] for key, values in self.values.items()},
            None if self.root_weights is None else self.root_weights[rows],
            tuple(codes[rows] for codes in self.clusters),
            tuple(codes[rows] for codes in self.effects),
            None if self.runs is None else self.runs[rows],
        )

    def split(self, size: int) -> Iterator[Batch]:
        starts = np.arange(0, self.size, size)
        if self.runs is not None:
            starts = np.unique(np.searchsorted(self.runs, self.runs[starts]))
        return (self.take(slice(*ends)) for ends in pairwise([*starts.tolist(), self.size]))

    def once(self, compute: Callable[[Batch], T]) -> T:
        """`compute(self)`, shared by all who ask. The result must not be changed."""
        if compute not in self.cache:
            self.cache[compute] = compute(self)
        return self.cache[compute]  # type: ignore[no-any-return]

    def kept(self, compute: Callable[[Batch], T]) -> T:
        """The same for something small that depends on the weights."""
        if compute not in self.weighted_cache:
            self.weighted_cache[compute] = compute(self)
        return self.weighted_cache[compute]  # type: ignore[no-any-return]

    def latest(self, columns: Columns) -> Array:
        """`columns(self)`, which must not be changed. Neighbours often share a matrix, and one is all that is kept."""
        if self.weighted_cache.get(_LATEST, (None,))[0] is not columns:
            self.weighted_cache[_LATEST] = columns, columns(self)
        return self.weighted_cache[_LATEST][1]  # type: ignore[no-any-return]

    @property
    def roots(self) -> Array:
        """√w, which is 1 without weights."""
        return np.ones(self.size) if self.root_weights is None else self.root_weights

    def unweighted(self) -> Batch:
        return self if self.root_weights is None else replace(self, root_weights=None)

    def weighted(self, matrix: Array) -> Array:
        return matrix if self.root_weights is None else matrix * self.root_weights[:, None]


# A tall matrix that is never held whole: it gives its rows for any batch, already multiplied by √w.
Columns = Callable[[Batch], Array]
# The same rows with other weights or further values.
View = Callable[[Batch], Batch]


def constant(value: float, batch: Batch) -> Array:
    """One column of the value, whatever the weights."""
    return np.full((batch.size, 1), value)


def joined(batches: list[Batch]) -> Batch:
    first = batches[0]

    def stack(arrays: list[Any]) -> Any:
        return None if arrays[0] is None else np.concatenate(arrays)

    return Batch(
        0,
        sum(map(len, batches)),
        {key: stack([batch.values[key] for batch in batches]) for key in first.values},
        stack([batch.root_weights for batch in batches]),
        tuple(map(np.concatenate, zip(*(batch.clusters for batch in batches), strict=True))),
        tuple(map(np.concatenate, zip(*(batch.effects for batch in batches), strict=True))),
        stack([batch.runs for batch in batches]),
    )


@dataclass(frozen=True, eq=False)
class Combination:
    """`columns @ weights`."""

    columns: Columns
    weights: Array

    def __call__(self, batch: Batch) -> Array:
        matrix = batch.latest(self.columns)
        result = np.empty((self.width, batch.size))
        for run, weights in self._runs:
            np.matmul(weights, matrix.T[: weights.shape[1]], out=result[run])
        return result.T  # column-major, like the designs

    @cached_property
    def _runs(self) -> list[tuple[slice, Array]]:
        """Runs of columns of `weights`, less their trailing zeros: triangular weights cost little over half."""
        runs = [slice(max(0, stop - _RUN), stop) for stop in range(self.width, 0, -_RUN)]
        reaches = [1 + np.flatnonzero(self.weights[:, run].any(axis=1)).max(initial=0) for run in runs]
        return [(run, self.weights[:reach, run].T.copy()) for run, reach in zip(runs, reaches, strict=True)]

    @property
    def width(self) -> int:
        return int(self.weights.shape[1])


@dataclass(frozen=True, eq=False)
class Leftovers(Combination):
    """A combination in which each column is one of `own`, less its fit on the `leading` ones."""

    leading: int
    own: Codes  # rising

    def __call__(self, batch: Batch) -> Array:
        matrix = batch.latest(self.columns).T
        scales = self.weights[self.own, range(self.width), None]
        result = np.dot(self.weights[: self.leading].T / scales, matrix[: self.leading])
        result += matrix[self.leading :] if self.leading + self.width == len(matrix) else matrix[self.own]
        result *= scales
        return np.asarray(result.T)


def combined(columns: Columns, weights: Array) -> Combination:
    """`columns @ weights`, at the cost of one product even if the columns are a combination themselves."""
    if isinstance(columns, Combination):
        return Combination(columns.columns, columns.weights @ weights)
    return Combination(columns, weights)


def cross(left: Array, right: Array) -> Array:
    """left′right. However tall they are, `@` would hold Python's lock unless the result had over 500 entries."""
    if left.ndim == 2 and 1 < left.shape[1] <= _THIN and right.shape[-1] > _RUN:
        return np.array([np.dot(column, right) for column in left.T])
    return np.asarray(np.dot(left.T, right))


def unmixed(columns: Columns) -> tuple[Columns, Array | None]:
    """A sum over rows can be taken of a combination's source, and mixed once, if the source is not much wider."""
    if isinstance(columns, Combination) and len(columns.weights) <= 2 * columns.width:
        return columns.columns, columns.weights
    return columns, None


@dataclass(frozen=True, eq=False)
class Picked:
    """Some columns of a matrix, by number."""

    columns: Columns
    which: Codes

    def __call__(self, batch: Batch) -> Array:
        matrix = self.columns(batch)
        is_all = np.array_equal(self.which, np.arange(matrix.shape[1]))
        return matrix if is_all else matrix.take(self.which, axis=1)
