"""Splines with knots at quantiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from semispec.bases.base import Basis
from semispec.engine.stream.batch import Array, Batch

DEGREES = {1: "linear", 2: "quadratic", 3: "cubic"}
_FEW_INTERVALS = 7


@dataclass(frozen=True, eq=False)
class Spline:
    """All B-splines but the first, which with the constant is redundant.

    With u the position within an interval between knots, held at 0 before it and at 1 after it, a spline
    is a constant plus multiples of each interval's u, u², .... So one matrix product evaluates them all.
    With many intervals it is quicker to look up the few that are not zero in a row's own.
    """

    key: str
    breaks: Array
    degree: int
    weights: Array
    pieces: Array  # (power of u, B-spline, interval)

    @staticmethod
    def fit(key: str, breaks: Sequence[float], degree: int) -> Spline:
        """`breaks` are the minimum, the knots and the maximum."""
        pieces = _pieces(np.pad(np.array(breaks), degree, mode="edge"), degree)
        weights = np.zeros((len(breaks) + degree - 1, degree, len(breaks) - 1))
        for interval, own in enumerate(pieces):
            weights[interval : interval + degree + 1, :, interval] = own[:, 1:]
        return Spline(key, np.array(breaks), degree, weights[1:].reshape(len(weights) - 1, -1), pieces.T.copy())

    def __call__(self, batch: Batch) -> Array:
        x, scales = batch.values[self.key], 1 / np.diff(self.breaks)
        if len(scales) > _FEW_INTERVALS:
            return self._looked_up(x, scales)
        powers = np.empty((self.degree, len(scales), batch.size))
        position = np.subtract(x, self.breaks[:-1, None], out=powers[0])
        position *= scales[:, None]
        position.clip(0, 1, out=position)
        for index in range(1, self.degree):
            np.multiply(powers[index - 1], position, out=powers[index])
        return np.asarray(self.weights @ powers.reshape(-1, batch.size))

    def _looked_up(self, x: Array, scales: Array) -> Array:
        intervals = (x >= self.breaks[1:-1, None]).sum(axis=0, dtype=np.uint16).astype(np.intp)
        position = ((x - self.breaks.take(intervals)) * scales.take(intervals)).clip(0, 1)
        # No index wraps, but NumPy's loop for that mode is the quickest.
        values = self.pieces[-1].take(intervals, axis=1, mode="wrap")
        for coefficients in self.pieces[-2::-1]:
            values *= position
            values += coefficients.take(intervals, axis=1, mode="wrap")
        matrix, cells = np.zeros((len(scales) + self.degree, len(x))), intervals * len(x) + np.arange(len(x))
        for offset, own in enumerate(values):
            matrix[offset:].ravel()[cells] = own
        return matrix[1:]


def _pieces(knots: Array, degree: int) -> Array:
    """The Cox–de Boor recursion: for each interval and each B-spline there, the coefficients of 1, u, u², ...."""
    left = np.arange(degree, len(knots) - degree - 1)[:, None, None]
    start, length = knots[left], knots[left + 1] - knots[left]
    pieces = np.tile(np.eye(1, degree + 1), (len(left), 1, 1))
    for order in range(1, degree + 1):
        ends = left + np.arange(1, order + 1)[:, None]
        low, high = knots[ends - order], knots[ends]
        shares = pieces / (high - low)
        times_u = length * np.roll(shares, 1, axis=2)
        pieces = np.zeros((len(left), order + 1, degree + 1))
        pieces[:, :-1] += (high - start) * shares - times_u
        pieces[:, 1:] += (start - low) * shares + times_u
    return pieces


BASIS = Basis(
    powers=lambda length, degree: min(length - 1, degree),
    shares=lambda length, degree: [Fraction(j, length - degree) for j in range(1, length - degree)],
    fit=lambda key, breaks, degree: Spline.fit(key, breaks, degree) if len(breaks) > 2 else None,
    words=lambda degree: f"{DEGREES.get(degree, f'degree-{degree}')} spline",
)
