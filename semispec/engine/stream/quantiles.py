"""Exact quantiles of data that is only ever seen a chunk at a time.

Each wanted order statistic lies between two known values. A pass gathers the values between them, thinned if there
are many, and a count against those narrows the interval by a factor of thousands. The row sample is the first such set.
"""

import operator
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from semispec.engine.stream.batch import Array, Batch
from semispec.engine.stream.rows import Rows
from semispec.engine.stream.sums import add

GATHERED = 1 << 16  # the most values of an interval that are gathered whole
THINNED = 2048
WHOLE_CELLS = 1 << 22  # up to here, the variables are simply gathered and sorted


@dataclass(frozen=True)
class _Interval:
    """The values of one variable strictly between `low` and `high`."""

    key: str
    low: float
    high: float
    below: int
    count: int


def quantiles(rows: Rows, wanted: Mapping[str, Collection[Fraction]]) -> dict[tuple[str, Fraction], float]:
    """Interpolated linearly, as NumPy's default is. Fractions keep a whole position whole."""
    positions = {(key, q): divmod(q * (rows.n - 1), 1) for key, shares in wanted.items() for q in shares}
    ranks: dict[str, set[int]] = {key: set() for key in wanted}
    for (key, _), (rank, part) in positions.items():
        ranks[key] |= {rank, rank + bool(part)}
    ranks = {key: own for key, own in ranks.items() if own}
    found = (_by_sorting if 0 < rows.n * len(ranks) <= WHOLE_CELLS else _by_narrowing)(rows, ranks)
    return {
        (key, q): found[key, rank] + float(part) * (found[key, rank + bool(part)] - found[key, rank])
        for (key, q), (rank, part) in positions.items()
    }


def _by_sorting(rows: Rows, ranks: Mapping[str, set[int]]) -> dict[tuple[str, int], float]:
    found: dict[tuple[str, int], float] = {}
    chunks = rows.store.fold("Finding knots", partial(_values, list(ranks)), operator.add)
    for key in ranks:
        ordered = np.sort(np.concatenate([chunk[key] for chunk in chunks]))
        found |= {(key, rank): float(ordered[rank]) for rank in ranks[key]}
    return found


def _values(keys: list[str], chunk: Batch) -> list[dict[str, Array]]:
    return [{key: chunk.values[key] for key in keys}]


def _by_narrowing(rows: Rows, ranks: Mapping[str, set[int]]) -> dict[tuple[str, int], float]:
    found: dict[tuple[str, int], float] = {}
    pending = {_Interval(key, -np.inf, np.inf, 0, rows.n): wanted for key, wanted in ranks.items()}
    sampled = [rows.sample.values[interval.key] for interval in pending] if rows.n > GATHERED else []
    while pending:
        gathered, sampled = sampled or rows.store.fold("Finding knots", partial(_gather, list(pending)), _joined), []
        edges = {}
        for (interval, wanted), values in zip(pending.items(), map(np.sort, gathered), strict=True):
            if interval.count <= GATHERED:
                found |= {(interval.key, rank): float(values[rank - interval.below]) for rank in wanted}
            else:
                edges[interval] = np.concatenate([[interval.low], np.unique(values), [interval.high]])
        counts = rows.store.fold("Finding knots", partial(_count, edges), add) if edges else []
        narrower: dict[_Interval, set[int]] = {}
        for (interval, points), (under, up_to) in zip(edges.items(), counts, strict=True):
            for rank in pending[interval]:
                i = int(np.searchsorted(up_to, rank, side="right"))
                if under[i] <= rank:
                    found[interval.key, rank] = float(points[i])
                else:
                    inner = _Interval(interval.key, points[i - 1], points[i], up_to[i - 1], under[i] - up_to[i - 1])
                    narrower.setdefault(inner, set()).add(rank)
        pending = narrower
    return found


def _gather(intervals: list[_Interval], chunk: Batch) -> list[Array]:
    ordered = {key: np.sort(chunk.values[key]) for key in {interval.key for interval in intervals}}
    gathered = []
    for interval in intervals:
        values = ordered[interval.key]
        inside = values[np.searchsorted(values, interval.low, "right") : np.searchsorted(values, interval.high)]
        stride = 1 if interval.count <= GATHERED else -(-interval.count // THINNED)
        gathered.append(inside[::stride].copy())
    return gathered


def _joined(total: list[Array], more: list[Array]) -> list[Array]:
    # An interval this full is being thinned anyway, so thinning it further loses nothing.
    both = [np.concatenate(pair) for pair in zip(total, more, strict=True)]
    return [values if len(values) <= GATHERED else values[::2] for values in both]


def _count(edges: Mapping[_Interval, Array], chunk: Batch) -> list[tuple[Array, Array]]:
    ordered = {key: np.sort(chunk.values[key]) for key in {interval.key for interval in edges}}
    return [
        (
            np.searchsorted(ordered[interval.key], points),
            np.searchsorted(ordered[interval.key], points, "right"),
        )  # type: ignore[misc]
        for interval, points in edges.items()
    ]
