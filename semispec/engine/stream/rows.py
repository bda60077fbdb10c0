"""All the rows of a data set, seen as batches to sum over."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, TypeVar, cast

import numpy as np

from semispec.engine.stream.batch import Array, Batch, Codes, Columns, View, joined
from semispec.engine.stream.sums import add
from semispec.execution.base import Store, Workers, itself

S = TypeVar("S")

# Small enough for the processor's cache, and large enough that threads seldom wait for Python's lock.
BATCH_CELLS = 1 << 20
BATCH_ROWS = (2056, 21848)  # columns whose length is a power of two would evict one another from the cache
CHUNK_ROWS = 1 << 16
SAMPLE_ROWS = 4096
HELD_BATCH_ROWS = 1024


@dataclass(frozen=True, eq=False)
class Runs:
    """Which levels lie whole within a batch, once the rows have been put in runs."""

    effect: int | None
    cluster: int | None
    sample: Batch  # of whole runs


@dataclass(frozen=True, eq=False)
class Rows:
    workers: Workers
    store: Store[Batch]
    n: int
    sample: Batch  # one row from each of many equal stretches; all rows when there are few
    cluster_levels: tuple[int, ...] = ()
    effect_levels: tuple[int, ...] = ()
    held: Sequence[Batch] | None = None  # every batch, once `in_memory` has gathered them
    view: View | None = None  # applied to each batch of the store
    runs: Runs | None = None

    @property
    def guide(self) -> Batch:
        """A sample on which any of these rows' matrices can be computed."""
        return (self.runs.sample if self.runs else self.sample).take(slice(None))

    def total(self, label: str, work: Callable[[Batch], S], width: int) -> S:
        """The sum of `work` over batches. `width` is the number of columns it handles at once."""
        if self.held is not None:
            return reduce(add, map(work, self.held))
        size = batch_rows(width)
        total: Any = self.store.fold(label, partial(_chunk_total, _through(self.view, work), size), _add_present)
        return cast(S, total)

    def seen(self, view: View) -> Rows:
        """The same rows, with each batch passed through `view`."""
        held = None if self.held is None else list(map(view, self.held))
        sample = replace(view(self.sample.take(slice(None))), cache={})
        runs = self.runs and replace(self.runs, sample=replace(view(self.guide), cache={}))
        return replace(self, sample=sample, held=held, view=_through(self.view, view), runs=runs)

    def of_stored(self, columns: Columns) -> Columns:
        """`columns` of these rows, for a batch as it is stored."""
        return _through(self.view, columns)

    def whole(self) -> Batch:
        """Every row as it is stored."""
        return joined(self.store.fold("Gathering", _listed, operator.add))

    def gather(self, columns: Columns) -> Array:
        return np.concatenate(self.store.fold("Gathering", partial(_in_batches, self.of_stored(columns)), operator.add))

    def in_memory(self) -> Rows:
        """The same rows for many quick passes on one thread, with room to `keep` results."""
        batches = self.whole().split(HELD_BATCH_ROWS)
        return replace(self, held=list(map(self.view, batches) if self.view else batches))

    def keep(self, columns: Columns) -> Columns:
        """`columns`, computed once if the rows are in memory, and anew in each pass if not."""
        if self.held is None or isinstance(columns, _Kept):
            return columns
        matrices = {batch.start: columns(replace(batch, cache={})) for batch in self.held}
        for matrix in matrices.values():
            matrix.flags.writeable = False
        return _Kept(matrices)


@dataclass(frozen=True, eq=False)
class _Kept:
    matrices: dict[int, Array]

    def __call__(self, batch: Batch) -> Array:
        return self.matrices[batch.start]


def totals(label: str, jobs: Sequence[tuple[Rows, Callable[[Batch], S]]], width: int) -> list[S]:
    """`Rows.total` of each job, whose rows are views of one store. They share a pass, and what `Batch.once` keeps."""
    rows = jobs[0][0]
    if all(own is rows for own, _ in jobs):
        return rows.total(label, partial(_each, [(None, work) for _, work in jobs]), width)
    assert all(own.store is rows.store for own, _ in jobs)
    stored = replace(rows, view=None, held=None)
    return stored.total(label, partial(_each, [(own.view, work) for own, work in jobs]), width)


def _each(jobs: Sequence[tuple[View | None, Callable[[Batch], S]]], batch: Batch) -> list[S]:
    seen = {view: view(batch) if view else batch for view in {view for view, _ in jobs}}
    return [work(seen[view]) for view, work in jobs]


def batch_rows(width: int) -> int:
    return min(max(BATCH_CELLS // max(1, width), BATCH_ROWS[0]), BATCH_ROWS[1])


def rows_of(
    workers: Workers, store: Store[Batch], n: int, clusters: tuple[int, ...] = (), levels: tuple[int, ...] = ()
) -> Rows:
    stride = max(1, n // SAMPLE_ROWS)
    sample = joined(store.fold("Sampling", partial(_one_in, stride), operator.add))
    return Rows(workers, store, n, sample, clusters, levels)


def _one_in(stride: int, chunk: Batch) -> list[Batch]:
    """A row's place in its stretch is a hash. A fixed place could see only one period of a balanced panel."""
    stretches = np.arange(chunk.start // stride, (chunk.start + chunk.size) // stride + 1, dtype=np.uint64)
    picked = (stretches * np.uint64(stride) + hashed(stretches) % np.uint64(stride)).astype(np.intp) - chunk.start
    return [chunk.pick(picked[(picked >= 0) & (picked < chunk.size)])]


def hashed(numbers: Codes) -> Codes:
    mixed = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray((mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(32))


def rows_in(workers: Workers, whole: Batch, clusters: tuple[int, ...] = (), levels: tuple[int, ...] = ()) -> Rows:
    """Rows that are at hand."""
    chunks = [partial(whole.take, slice(start, start + CHUNK_ROWS)) for start in range(0, whole.size, CHUNK_ROWS)]
    return rows_of(workers, workers.load([chunks], itself), whole.size, clusters, levels)


def _through(view: View | None, work: Callable[[Batch], S]) -> Callable[[Batch], S]:
    return partial(_composed, view, work) if view else work


def _composed(view: View, work: Callable[[Batch], S], batch: Batch) -> S:
    return work(view(batch))


def _in_batches(columns: Columns, chunk: Batch) -> list[Array]:
    return [columns(batch) for batch in chunk.split(BATCH_ROWS[1])] if chunk.size else []


def _listed(chunk: Batch) -> list[Batch]:
    return [chunk]


def _chunk_total(work: Callable[[Batch], S], size: int, chunk: Batch) -> S | None:
    with np.errstate():  # restores the buffer's size
        # NumPy copies rows shorter than its buffer when it broadcasts, which triples their cost.
        np.setbufsize(1024)
        return reduce(add, map(work, chunk.split(size))) if chunk.size else None


def _add_present(total: Any, more: Any) -> Any:
    return more if total is None else total if more is None else add(total, more)
