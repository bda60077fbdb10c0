"""Well-conditioned bases for one variable. Each gives an array of shape (columns, rows)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semispec.engine.batch import Array, Batch


@dataclass(frozen=True, eq=False)
class Newton:
    """Polynomials Π (x − tᵢ) of degree 1, 2, ..., each scaled to at most one in size.

    The nodes are the mean and then Leja points of the data. That is Gaussian elimination with pivoting
    on the Vandermonde matrix, so the columns stay far from collinear even for a skewed variable. Being
    plain products, they lose no digits to a distant origin.
    """

    key: str
    nodes: Array
    scales: Array

    @staticmethod
    def fit(key: str, degree: int, mean: float, points: Array, *, is_constant: bool) -> Newton:
        nodes, scales = np.full(degree, mean), np.zeros(degree)
        values = np.ones(len(points))
        for index in range(0 if is_constant else degree):
            values *= points - nodes[index]
            peak = int(np.argmax(np.abs(values)))
            if values[peak] == 0:  # every value is a node: higher degrees add nothing
                break
            scales[index] = 1 / abs(values[peak])
            values *= scales[index]
            nodes[index + 1 :] = points[peak]
        return Newton(key, nodes, scales)

    def __call__(self, batch: Batch) -> Array:
        rows = batch.values[self.key] - self.nodes[:, None]
        rows *= self.scales[:, None]
        for index in range(1, len(rows)):
            rows[index] *= rows[index - 1]
        return np.asarray(rows)

    def monomials(self) -> Array:
        """The last polynomial's coefficients, from the constant up."""
        return np.asarray(np.poly(self.nodes)[::-1] * np.prod(self.scales))


@dataclass(frozen=True, eq=False)
class Spline:
    """All B-splines but the first, which with the constant is redundant.

    With u the position within an interval between knots, held at 0 before it and at 1 after it, a spline
    is a constant plus multiples of each interval's u, u², .... So one matrix product evaluates them all.
    """

    key: str
    breaks: Array
    degree: int
    weights: Array

    @staticmethod
    def fit(key: str, breaks: Sequence[float], degree: int) -> Spline:
        """`breaks` are the minimum, the knots and the maximum."""
        knots = np.pad(np.array(breaks), degree, mode="edge")
        weights = np.zeros((len(breaks) + degree - 1, degree, len(breaks) - 1))
        for interval in range(len(breaks) - 1):
            weights[interval : interval + degree + 1, :, interval] = _pieces(knots, interval + degree, degree)[:, 1:]
        return Spline(key, np.array(breaks), degree, weights[1:].reshape(len(weights) - 1, -1))

    def __call__(self, batch: Batch) -> Array:
        powers = np.empty((self.degree, len(self.breaks) - 1, batch.size))
        position = np.subtract(batch.values[self.key], self.breaks[:-1, None], out=powers[0])
        position *= 1 / np.diff(self.breaks)[:, None]
        np.clip(position, 0, 1, out=position)
        for index in range(1, self.degree):
            np.multiply(powers[index - 1], position, out=powers[index])
        return np.asarray(self.weights @ powers.reshape(-1, batch.size))


def _pieces(knots: Array, left: int, degree: int) -> Array:
    """The Cox–de Boor recursion on one interval, for the coefficients of 1, u, u², ... in each B-spline there."""
    start, length = knots[left], knots[left + 1] - knots[left]
    pieces = np.eye(1, degree + 1)
    for order in range(1, degree + 1):
        low, high = knots[left - order + 1 : left + 1, None], knots[left + 1 : left + order + 1, None]
        shares = pieces / (high - low)
        times_u = length * np.roll(shares, 1, axis=1)
        pieces = np.zeros((order + 1, degree + 1))
        pieces[:-1] += (high - start) * shares - times_u
        pieces[1:] += (start - low) * shares + times_u
    return pieces


@dataclass(frozen=True, eq=False)
class Indicators:
    key: str
    levels: Array

    def __call__(self, batch: Batch) -> Array:
        return np.asarray(batch.values[self.key] == self.levels[:, None])


@dataclass(frozen=True, eq=False)
class RawPower:
    key: str
    power: int
    scale: float

    def __call__(self, batch: Batch) -> Array:
        return np.asarray((batch.values[self.key] / self.scale)[None] ** self.power)
