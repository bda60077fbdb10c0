"""Putting the rows of each small level side by side, so that its sums begin and end within one batch.

Otherwise 50,000 firms need a running sum for every firm and column. Only clustered rows may be reordered: an
unclustered row's multiplier and its neighbours depend on its place.
"""

import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from semispec.engine.stream import rows as sizes
from semispec.engine.stream.batch import Batch, Codes, joined
from semispec.engine.stream.rows import Rows, Runs, hashed
from semispec.engine.stream.singletons import Partition, absorbed_levels, are_nested, cluster_levels
from semispec.engine.stream.sums import LONG_GROUP, Largest, add, stable_order
from semispec.execution.base import itself

FEWEST_LEVELS = 2_000  # the running sums of fewer stay in the processor's cache
FEWEST_SORTED = 20_000  # rows
LONGEST_RUN = 4_096
_BUCKET_CHUNKS = 16
_MOST_BUCKETS = 24


def in_runs(rows: Rows) -> Rows:
    """The same rows in runs of their largest effect, or of a cluster that holds it, where that gains anything."""
    if not rows.cluster_levels or rows.workers.is_remote:
        return rows
    effects, clusters = absorbed_levels(rows), cluster_levels(rows)
    effect = int(np.argmax(rows.effect_levels)) if effects else None
    if effect is not None and not _has_short_runs(rows, effects[effect]):
        effect = None
    inner = None if effect is None else effects[effect]
    around = [index for index, each in enumerate(clusters) if not inner or are_nested(rows, [inner], each)[0]]
    cluster = next((index for index in around if _has_short_runs(rows, clusters[index])), None)
    if not (inner := inner or (None if cluster is None else clusters[cluster])):
        return _by_large_clusters(rows, min(clusters, key=lambda each: each.size))
    outer = clusters[around[0] if cluster is None else cluster] if around else inner

    # Levels are placed by their cluster, so that a batch meets few clusters.
    owners = rows.store.fold("Grouping rows", partial(_owners, inner, outer), add).values
    order = np.argsort(owners, kind="stable")
    run_at = np.arange(inner.size) if cluster is None else owners[order]
    places = np.argsort(order).astype(np.int32)
    jobs = _chunks(rows, partial(_places, inner, places), _sizes(rows, inner)[order], run_at.astype(np.int32))
    store = rows.workers.load([jobs], itself)
    stride = max(1, rows.n // sizes.SAMPLE_ROWS)
    sample = store.fold("Sampling", partial(_one_run_in, stride), operator.add)
    return replace(rows, store=store, runs=Runs(effect, cluster, joined(sample)))


def _by_large_clusters(rows: Rows, clusters: Partition) -> Rows:
    """Each chunk sorted, so that a cluster's rows in a batch are one slice."""
    if rows.n < FEWEST_SORTED or clusters.size * LONG_GROUP > min(rows.n, sizes.CHUNK_ROWS):
        return rows
    return replace(rows, store=rows.store.transform(partial(_sorted, clusters)))


def _sorted(clusters: Partition, chunk: Batch, start: int) -> Batch:
    return chunk.pick(stable_order(clusters.codes(chunk)))


def _sizes(rows: Rows, levels: Partition) -> Codes:
    return rows.store.fold("Grouping rows", partial(_counts, levels), add)


def _counts(levels: Partition, chunk: Batch) -> Codes:
    return np.bincount(levels.codes(chunk), minlength=levels.size)


def _has_short_runs(rows: Rows, levels: Partition) -> bool:
    return levels.size >= FEWEST_LEVELS and bool(_sizes(rows, levels).max() <= LONGEST_RUN)


def _owners(inner: Partition, outer: Partition, chunk: Batch) -> Largest:
    owners = np.zeros(inner.size)
    owners[inner.codes(chunk)] = outer.codes(chunk)
    return Largest(owners)


def _places(levels: Partition, places: Codes, chunk: Batch) -> Codes:
    return places[levels.codes(chunk)]


def _chunks(
    rows: Rows, place_of: Callable[[Batch], Codes], counts: Codes, run_at: Codes
) -> Iterator[Callable[[], Batch]]:
    """A few chunks' rows are collected in each pass. `counts` and `run_at` are those of the level at each place."""
    starts = np.append(0, np.cumsum(counts))
    cuts = np.searchsorted(starts, np.arange(0, rows.n, sizes.CHUNK_ROWS), "right") - 1
    cuts = np.append(np.unique(np.searchsorted(run_at, run_at[cuts])), len(counts))
    step = max(_BUCKET_CHUNKS, len(cuts) // _MOST_BUCKETS)
    for first in range(0, len(cuts) - 1, step):
        own = cuts[first : first + step + 1]
        bucket = joined(rows.store.fold("Grouping rows", partial(_between, place_of, own[0], own[-1]), operator.add))
        places = place_of(bucket)
        order = stable_order(places)
        bucket = replace(bucket, runs=run_at[places])
        for low, high in pairwise(starts[own].tolist()):
            yield partial(_chunk, bucket, order[low - starts[own[0]] : high - starts[own[0]]], low)


def _between(place_of: Callable[[Batch], Codes], low: int, high: int, chunk: Batch) -> list[Batch]:
    places = place_of(chunk)
    return [chunk.pick(np.flatnonzero((places >= low) & (places < high)))]


def _chunk(bucket: Batch, picked: Codes, start: int) -> Batch:
    return replace(bucket.pick(picked), start=start)


def _one_run_in(stride: int, chunk: Batch) -> list[Batch]:
    assert chunk.runs is not None
    is_first = (chunk.runs == chunk.runs[0]) & (chunk.start == 0)  # so that the sample is never empty
    return [chunk.pick(np.flatnonzero((hashed(chunk.runs) % stride == 0) | is_first))]
