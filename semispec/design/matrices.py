"""Design matrices: products of learned pieces, written side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semispec.bases.base import Evaluator
from semispec.engine.stream.batch import Array, Batch


def _write_products(factors: Sequence[Array], out: Array) -> None:
    """Every product of one row from each factor, the last factor's index running fastest."""
    if len(factors) < 2:
        out[:] = factors[0] if factors else 1
        return
    head, *middle, last = factors
    for factor in middle:
        head = (head[:, None] * factor).reshape(-1, out.shape[1])
    np.multiply(head[:, None], last, out=out.reshape(len(head), len(last), out.shape[1]))


class _Step(NamedTuple):
    factors: list[Evaluator]
    earlier: slice | None  # of the matrix itself, as a last factor
    place: slice


@dataclass(frozen=True, eq=False)
class Stack:
    """Several products, one above the other."""

    blocks: Sequence[Sequence[Evaluator]]
    bounds: Sequence[int]

    def __call__(self, batch: Batch) -> Array:
        """The caller must not change the result."""
        if len(self.blocks) == 1 and len(self.blocks[0]) == 1:
            return batch.once(self.blocks[0][0])
        return self.times(None, batch)

    def times(self, scale: Array | None, batch: Batch) -> Array:
        """A new matrix, with each row of the batch scaled. As one more factor, that costs next to nothing."""
        out, first = np.empty((self.bounds[-1], batch.size)), [] if scale is None else [scale[None]]
        for factors, earlier, place in self._steps:
            own = list(map(batch.once, factors))
            _write_products([*own, out[earlier]] if earlier else [*first, *own], out[place])
        return out

    @cached_property
    def _steps(self) -> list[_Step]:
        """A wide model has hundreds of products of two of its columns. Neighbours that share one are a single step."""
        steps: list[_Step] = []
        columns: dict[Evaluator, int] = {}
        for factors, start, stop in zip(self.blocks, self.bounds, self.bounds[1:], strict=False):
            if len(factors) == 1 and stop == start + 1:
                columns[factors[0]] = start
            if len(factors) != 2 or not all(factor in columns for factor in factors):
                steps.append(_Step(list(factors), None, slice(start, stop)))
                continue
            head, tail = sorted(factors, key=columns.__getitem__)
            earlier, last = slice(columns[tail], columns[tail] + 1), steps[-1]
            if last.factors == [head] and last.earlier and last.earlier.stop == earlier.start:
                earlier, start = slice(last.earlier.start, earlier.stop), steps.pop().place.start
            steps.append(_Step([head], earlier, slice(start, stop)))
        return steps


def mixed(stack: Stack, weights: Array, offsets: Array, batch: Batch) -> Array:
    """Linear combinations of a stack's columns, plus a constant."""
    columns: Array = np.dot(weights, stack(batch))  # `@` is slow for a single column
    columns += offsets[:, None]
    return columns


def some(source: Evaluator, which: slice, batch: Batch) -> Array:
    """Some of another evaluator's columns."""
    return batch.once(source)[which]


@dataclass(frozen=True, eq=False)
class Net:
    """The outcome less any offset. It is not stored, since `calibrate` replaces the outcome."""

    outcome: str
    offset: str | None
    origin: float
    scale: float

    def __call__(self, batch: Batch) -> Array:
        values = batch.values[self.outcome] - (batch.values[self.offset] if self.offset else 0.0)
        return np.asarray((values - self.origin)[None] * self.scale)


@dataclass(frozen=True, eq=False)
class Design:
    """A stack as the engine takes it: (rows, columns), times √w."""

    stack: Stack

    def __call__(self, batch: Batch) -> Array:
        return self.stack.times(batch.root_weights, batch).T
