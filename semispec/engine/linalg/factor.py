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
from semispec.engine.linalg.svd import svd
from semispec.engine.linalg.within import AbsorbedWithin, Within
from semispec.engine.stream.batch import Array, Batch, Columns, Combination, cross
from semispec.engine.stream.rows import Rows, totals
from semispec.engine.stream.sums import add
from semispec.errors import ModelError

ZERO = 1e-7  # a singular value of unit columns under this counts as zero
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


@dataclass(eq=False)
class _Sums:
    gram: Array
    squares: Array  # of the columns, before any means were taken
    weak_cross: Array  # (XV)′X
    weak_gram: Array

    def __iadd__(self, other: _Sums) -> _Sums:
        add(list(vars(self).values()), list(vars(other).values()))
        return self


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

    def root(self, sums: _Sums, lengths: Array) -> tuple[Array, bool]:
        """R, and whether rounding has left it accurate."""
        rotation, count = np.hstack([self.strong, self.weak]), self.strong.shape[1]
        rotated = rotation.T @ (sums.gram / np.outer(self.scale, self.scale)) @ rotation
        rotated[count:, :count] = sums.weak_cross / self.scale @ self.strong
        rotated[:count, count:], rotated[count:, count:] = rotated[count:, :count].T, sums.weak_gram
        # Each entry's rounding error is in proportion to the `noise` of its row and of its column.
        natural = np.linalg.norm(rotation * (lengths / self.scale)[:, None], axis=0)
        floor = _NEGLIGIBLE * np.maximum(natural, _NEGLIGIBLE)
        noise = np.maximum(np.concatenate([natural[:count], np.sqrt(np.diag(sums.weak_gram))]), floor)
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
    if (within := effects.within) and within.has_few_others:
        factors = factorize_each([(rows, matrix) for matrix in matrices], within=within)
        return [_less_dummies(factor, within) for factor in factors]
    width = max(matrix(rows.sample.take(slice(1))).shape[1] for matrix in matrices)
    removed = effects.remove(rows, matrices, width)
    return factorize_each([(rows, matrix) for matrix, _ in removed], [lengths for _, lengths in removed])


def factorize_each(
    matrices: Sequence[tuple[Rows, Columns]], known_lengths: Sequence[Array] = (), within: Within | None = None
) -> list[Factor]:
    """The same where each matrix has its own view of the rows.

    With `within`, its whole levels are projected out, and the other effects' dummies stand before each matrix.
    """

    def lengths_of(index: int, squares: Array) -> Array:
        return known_lengths[index] if known_lengths else np.sqrt(squares)

    samples, rotations, factors = {rows: rows.guide for rows, _ in matrices}, {}, {}
    for index, (rows, matrix) in enumerate(matrices):
        own, scale = _grams(matrix, within, None, samples[rows]), rows.n / samples[rows].size
        rotations[index] = _Rotation.of(own.gram * scale, lengths_of(index, own.squares * scale))
    width = max((len(each.scale) for each in rotations.values()), default=0)
    for is_last in (False, True):
        jobs = [
            (matrices[index][0], partial(_grams, matrices[index][1], within, turn.weak / turn.scale[:, None]))
            for index, turn in rotations.items()
        ]
        sums = totals("Fitting", jobs, width) if jobs else []
        misled = {}
        for (index, rotation), own in zip(rotations.items(), sums, strict=True):
            lengths = lengths_of(index, own.squares)
            root, is_accurate = rotation.root(own, lengths)
            if not (is_accurate or is_last):
                misled[index] = _Rotation.of(own.gram, lengths)
            safe = _divisors(lengths)
            factors[index] = Factor(matrices[index][1], root / safe * (lengths > 0), safe)
        rotations = misled
    return list(factors.values())


def regressed(regressors: Array, targets: Array) -> tuple[Array, Array, int]:
    """The residuals, the coefficients and the rank. The columns are those of a factor's root."""
    left, values, right = svd(regressors)
    kept = values >= ZERO
    explained = left[:, kept].T @ targets
    return targets - left[:, kept] @ explained, right[kept].T / values[kept] @ explained, int(kept.sum())


def _less_dummies(factor: Factor, within: Within) -> Factor:
    """From the factor of [D X] to that of X less its fit on D."""
    count = within.bounds[-1]
    left, coefficients, _ = regressed(factor.root[:, :count], factor.root[:, count:])
    lengths = factor.lengths[count:]
    effects = coefficients.T * lengths[:, None] / factor.lengths[:count]
    root = np.asarray(np.linalg.qr(left, mode="r"))
    return Factor(AbsorbedWithin(factor.columns, within, effects), root, lengths)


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
    gram = _grams(matrix, None, None, sample).gram
    scale = _divisors(np.sqrt(np.diag(gram)) if lengths is None else lengths)
    return int(np.sum(np.linalg.eigvalsh(gram / np.outer(scale, scale)) >= _SURE))


def _divisors(lengths: Array) -> Array:
    return np.where(lengths > 0, lengths, 1.0)


def _grams(columns: Columns, within: Within | None, weak_directions: Array | None, batch: Batch) -> _Sums:
    matrix = columns(batch)
    gram, count = cross(matrix, matrix), within.bounds[-1] if within else 0
    directions = np.zeros((count + len(gram), 0)) if weak_directions is None else weak_directions
    weak, squares = cross(directions[count:], matrix.T), np.diag(gram).copy()
    if not within:
        return _Sums(gram, squares, cross(weak.T, matrix), cross(weak.T, weak.T))
    levels = batch.kept(within)
    dummies = levels.centred_dummies
    mixed = cross(dummies.T, matrix)
    # Twice, since the matrix still has its means, and would magnify what rounding leaves of these.
    weak = levels.removed(levels.removed(weak + cross(directions[:count], dummies)))
    return _Sums(
        np.block([[levels.dummy_gram, mixed], [mixed.T, gram - levels.between(matrix.T)]]),
        np.append(levels.dummy_squares, squares),
        np.hstack([cross(weak.T, dummies.T), cross(weak.T, matrix)]),
        cross(weak.T, weak.T),
    )
