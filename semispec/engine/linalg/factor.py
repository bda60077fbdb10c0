"""A small matrix R with R′R = X′X, as accurate as a QR factor at the cost of a Gram matrix.

Rounding in X′X hides any direction in which X is shorter than about 1e-8. So a row sample names the
weak directions V, the pass computes XV explicitly, and the Gram matrix is assembled in rotated
coordinates. All rows then verify the sample's choice, and a second pass follows if it misled.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semispec.engine.linalg.absorb import Effects
from semispec.engine.stream.batch import Array, Batch, Columns, Combination, cross
from semispec.engine.stream.rows import Rows, totals
from semispec.errors import ModelError

_WEAK = 1e-5  # eigenvalues of the Gram matrix of unit columns
_TRUSTED = 1e-7
_SURE = 1e-7  # a sample's eigenvalue that stays over the rank's 1e-14 among a million times the rows
_NEGLIGIBLE = 1e-9  # a singular value's size that need not be resolved


@dataclass(frozen=True, eq=False)
class Factor:
    columns: Columns  # with any fixed effects projected out
    root: Array  # (k, k): R for those columns, each divided by its length
    lengths: Array  # before the fixed effects were projected out

    def combination(self, weights: Array) -> Combination:
        """From weights on the unit columns."""
        return Combination(self.columns, weights / self.lengths[:, None])


@dataclass(frozen=True, eq=False)
class _Rotation:
    scale: Array
    strong: Array  # (k, k − d); with `weak`, an orthogonal matrix
    weak: Array  # (k, d)

    @staticmethod
    def of(gram: Array, lengths: Array) -> _Rotation:
        scale = _divisors(lengths)
        values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
        return _Rotation(scale, vectors[:, values >= _WEAK], vectors[:, values < _WEAK])

    def root(self, gram: Array, weak_gram: Array, lengths: Array) -> tuple[Array, bool]:
        """R, and whether rounding has left it accurate."""
        rotation, count = np.hstack([self.strong, self.weak]), self.strong.shape[1]
        rotated = rotation.T @ (gram / np.outer(self.scale, self.scale)) @ rotation
        rotated[count:, count:] = weak_gram
        # Each entry's rounding error is in proportion to the `noise` of its row and of its column.
        natural = np.linalg.norm(rotation * (lengths / self.scale)[:, None], axis=0)
        floor = _NEGLIGIBLE * np.maximum(natural, _NEGLIGIBLE)
        noise = np.maximum(np.concatenate([natural[:count], np.sqrt(np.diag(weak_gram))]), floor)
        balanced = rotated / np.outer(noise, noise)
        values, vectors = np.linalg.eigh(balanced)
        least = values[0]
        if least < _TRUSTED:
            least = np.linalg.eigvalsh(balanced + np.diag((floor / noise) ** 2))[0]
        root = (np.sqrt(np.maximum(values, 0))[:, None] * vectors.T * noise) @ rotation.T * self.scale
        return root, bool(least >= _TRUSTED)


def factorize(rows: Rows, effects: Effects | None, matrices: Sequence[Columns]) -> list[Factor]:
    """Factor several matrices in the same passes."""
    if not effects:
        return factorize_each([(rows, matrix) for matrix in matrices])
    width = max(matrix(rows.sample.take(slice(1))).shape[1] for matrix in matrices)
    removed = effects.remove(rows, matrices, width)
    return factorize_each([(rows, matrix) for matrix, _ in removed], [lengths for _, lengths in removed])


def factorize_each(matrices: Sequence[tuple[Rows, Columns]], known_lengths: Sequence[Array] = ()) -> list[Factor]:
    """The same without effects, where each matrix has its own view of the rows."""

    def lengths_of(index: int, gram: Array) -> Array:
        return known_lengths[index] if known_lengths else np.sqrt(np.diag(gram))

    samples = {rows: rows.guide for rows, _ in matrices}
    guides = [_sample_gram(samples[rows], matrix) * (rows.n / samples[rows].size) for rows, matrix in matrices]
    rotations = {index: _Rotation.of(gram, lengths_of(index, gram)) for index, gram in enumerate(guides)}
    factors = {}
    for is_last in (False, True):
        jobs = [
            (matrices[index][0], partial(_grams, matrices[index][1], turn.weak / turn.scale[:, None]))
            for index, turn in rotations.items()
        ]
        sums = totals("Fitting", jobs, max(map(len, guides))) if jobs else []
        misled = {}
        for (index, rotation), (gram, weak_gram) in zip(rotations.items(), sums, strict=True):
            lengths = lengths_of(index, gram)
            root, is_accurate = rotation.root(gram, weak_gram, lengths)
            if not (is_accurate or is_last):
                misled[index] = _Rotation.of(gram, lengths)
            safe = _divisors(lengths)
            factors[index] = Factor(matrices[index][1], root / safe * (lengths > 0), safe)
        rotations = misled
    return list(factors.values())


def sure_rank(rows: Rows, matrix: Columns) -> int:
    """A lower bound on the rank less any effects, from the sample alone, with the effects fitted to the sample."""
    sample, lengths = rows.guide, None
    if rows.effect_levels:
        found = [np.unique(codes, return_inverse=True) for codes in sample.effects]
        sample = replace(sample, effects=tuple(codes for _, codes in found))
        alone = replace(rows, held=[sample], effect_levels=tuple(len(levels) for levels, _ in found), runs=None)
        try:
            [(matrix, lengths)] = Effects(alone).remove(alone, [matrix], 0)
        except ModelError:
            return 0
    gram = _sample_gram(sample, matrix)
    scale = _divisors(np.sqrt(np.diag(gram)) if lengths is None else lengths)
    return int(np.sum(np.linalg.eigvalsh(gram / np.outer(scale, scale)) >= _SURE))


def _divisors(lengths: Array) -> Array:
    return np.where(lengths > 0, lengths, 1.0)


def _sample_gram(sample: Batch, columns: Columns) -> Array:
    matrix = columns(sample)
    return cross(matrix, matrix)


def _grams(columns: Columns, weak_directions: Array, batch: Batch) -> tuple[Array, Array]:
    matrix = columns(batch)
    weak = (weak_directions.T @ matrix.T).T
    return cross(matrix, matrix), cross(weak, weak)
