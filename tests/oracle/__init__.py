"""The textbook formulas on dense matrices. Nothing here shares code with the package."""

from itertools import combinations

import numpy as np


def orthonormal(matrix, lengths=None):
    lengths = np.linalg.norm(matrix, axis=0) if lengths is None else lengths
    left, values, _ = np.linalg.svd(matrix / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return left[:, values > 1e-7]


def stack(*columns):
    return np.column_stack(columns).astype(float)


def dummies(labels):
    return (np.asarray(labels)[:, None] == np.unique(labels)).astype(float)


def products(left, right):
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def series(x, size, degree=None):
    """Without the constant, and centred: powers, or the paper's truncated powers."""
    x = (x - x.mean()) / x.std()
    size = min(size, len(np.unique(x)))
    if degree is None or size <= degree + 1:
        columns = [x**k for k in range(1, size)]
    else:
        knots = np.unique(np.quantile(x, np.arange(1, size - degree) / (size - degree)))
        columns = [x**k for k in range(1, degree + 1)]
        columns += [np.maximum(x - knot, 0) ** degree for knot in knots if x.min() < knot < x.max()]
    matrix = stack(*columns)
    return matrix - matrix.mean(axis=0)


def interactions(variables, size, degree=None):
    pair = max(min(size, 5), int(size**0.9))
    blocks = [products(series(a, pair, degree), series(b, pair, degree)) for a, b in combinations(variables, 2)]
    for count in range(3, len(variables) + 1):
        blocks += [np.prod([x - x.mean() for x in group], axis=0) for group in combinations(variables, count)]
    return stack(*blocks)


class Dense:
    """W gets a constant."""

    def __init__(self, y, w, z, weights=None, clusters=None):
        root = np.ones(len(y)) if weights is None else np.sqrt(weights / weights.mean())
        self.w = orthonormal(stack(np.ones(len(y)), w) * root[:, None])
        z = stack(z) * root[:, None]
        self.q = orthonormal(self.annihilate(z), np.linalg.norm(z, axis=0))
        self.e = self.annihilate(y * root)
        self.groups = None if clusters is None else dummies(clusters)
        self.m_n, self.r_n = self.w.shape[1], self.q.shape[1]

    def annihilate(self, matrix):
        return matrix - self.w @ (self.w.T @ matrix)

    def scores(self, e=None):
        scores = self.q * (self.e if e is None else e)[:, None]
        return scores if self.groups is None else self.groups.T @ scores

    def xi(self, e=None):
        scores = self.scores(e)
        return scores.sum(axis=0) @ np.linalg.solve(scores.T @ scores, scores.sum(axis=0))

    def n_r_squared(self):
        ones = np.ones(len(self.e))
        return len(ones) - np.linalg.lstsq(self.scores(), ones)[1][0]

    def leave_out(self, e=None):
        pairs = self.scores(e) @ self.scores(e).T
        np.fill_diagonal(pairs, 0)
        return pairs.sum() / np.sqrt(2 * np.sum(pairs**2))

    def draws(self, statistic, multipliers):
        rows = multipliers if self.groups is None else self.groups @ multipliers
        return np.array([statistic(self.annihilate(signs * self.e)) for signs in rows.T])
