"""Design matrices: products of learned pieces, written side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semispec.bases.base import Evaluator
from semispec.engine.stream.batch import Array, Batch


def products(factors: Sequence[Evaluator], batch: Batch, out: Array | None = None) -> Array:
    """Every product of one column from each factor, the last factor's index running fastest."""
    *leading, last = [batch.once(factor) for factor in factors] or [np.ones((1, batch.size))]
    if not leading:
        if out is None:
            return last
        out[:] = last
        return out
    head = leading[0]
    for factor in leading[1:]:
        head = (head[:, None] * factor).reshape(-1, batch.size)
    out = np.empty((len(head) * len(last), batch.size)) if out is None else out
    np.multiply(head[:, None], last, out=out.reshape(len(head), len(last), batch.size))
    return out


@dataclass(frozen=True, eq=False)
class Stack:
    """Several products, one above the other."""

    blocks: Sequence[Sequence[Evaluator]]
    bounds: Sequence[int]

    def __call__(self, batch: Batch) -> Array:
        """The caller may change the result only if there are several blocks."""
        if len(self.blocks) == 1:
            return products(self.blocks[0], batch)
        out = np.empty((self.bounds[-1], batch.size))
        for factors, start, stop in zip(self.blocks, self.bounds, self.bounds[1:], strict=False):
            products(factors, batch, out[start:stop])
        return out


@dataclass(frozen=True, eq=False)
class Mixed:
    """Linear combinations of a stack's columns, plus a constant."""

    stack: Stack
    weights: Array
    offsets: Array

    def __call__(self, batch: Batch) -> Array:
        mixed: Array = self.weights @ self.stack(batch)
        mixed += self.offsets[:, None]
        return mixed


@dataclass(frozen=True, eq=False)
class Some:
    """Some of another evaluator's columns."""

    source: Evaluator
    which: slice

    def __call__(self, batch: Batch) -> Array:
        return batch.once(self.source)[self.which]


@dataclass(frozen=True, eq=False)
class Design:
    """A stack as the engine takes it: (rows, columns), times √w."""

    stack: Stack

    def __call__(self, batch: Batch) -> Array:
        matrix = self.stack(batch)
        if batch.root_weights is not None:
            matrix *= batch.root_weights
        return matrix.T
