"""From factors to ranks, residuals and orthonormal bases."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from semispec.engine.linalg.factor import ZERO, Factor
from semispec.engine.linalg.svd import svd
from semispec.engine.stream.batch import Array, Codes, Columns, Combination, combined

_DOUBTFUL = (3e-10, 1e-6)  # neither rounding noise nor clear of the threshold


@dataclass(frozen=True, eq=False)
class Solution:
    """Of the least-squares problem whose factor is that of [W y]."""

    factor: Factor
    basis: Combination  # orthonormal, and spans W less the fixed effects
    regressors: Combination  # the combinations of W that the basis stands for: itself, but for instruments
    residual: Combination  # ẽ, as one column
    coefficients: Array
    unidentified: Array  # (columns of W, d): the null space of W's unit columns
    rss: float
    is_doubtful: bool

    @property
    def tss(self) -> float:
        return float(self.factor.lengths[-1] ** 2)

    def identifies(self, contrasts: Array) -> NDArray[np.bool_]:
        """Whether the data determine each row of `contrasts @ coefficients`."""
        unit = contrasts / self.factor.lengths[: contrasts.shape[1]]
        leak = np.linalg.norm(unit @ self.unidentified, axis=1)
        return np.asarray(leak <= 1e-6 * np.linalg.norm(unit, axis=1))


@dataclass(frozen=True, eq=False)
class Directions:
    """Those in which an alternative leaves the null."""

    basis: Columns  # Q: orthonormal, and spans Z̃
    rank: int
    is_doubtful: bool = False

    def rotated(self, weights: Array) -> Directions:
        return Directions(combined(self.basis, weights), weights.shape[1], self.is_doubtful)


def solve(factor: Factor) -> Solution:
    regressors, outcome = factor.root[:, :-1], factor.root[:, -1] * factor.lengths[-1]
    left, values, right = svd(regressors)
    kept = values >= ZERO
    to_basis = right[kept].T / values[kept] / factor.lengths[:-1, None]
    explained = left[:, kept].T @ outcome
    coefficients = to_basis @ explained
    basis = Combination(factor.columns, np.vstack([to_basis, np.zeros(to_basis.shape[1])]))
    return Solution(
        factor=factor,
        basis=basis,
        regressors=basis,
        residual=Combination(factor.columns, np.append(-coefficients, 1.0)[:, None]),
        coefficients=coefficients,
        unidentified=right[~kept].T,
        rss=float(np.sum((outcome - left[:, kept] @ explained) ** 2)),
        is_doubtful=is_doubtful(values),
    )


def unexplained(factor: Factor, width: int, rank: int, columns: Codes) -> Array:
    """Weights on the unit columns that give `columns` less their fit on the first `width`, of the given rank."""
    left, values, right = svd(factor.root[:, :width])
    weights = np.eye(len(factor.lengths))[:, columns]
    weights[:width] = -(right[:rank].T / values[:rank]) @ (left[:, :rank].T @ factor.root[:, columns])
    return weights


def orthonormal(factor: Factor, weights: Array) -> tuple[Array, Array]:
    """Weights for an orthonormal basis of what `weights` span, and the singular values that decided its rank."""
    _, values, right = svd(factor.root @ weights)
    return weights @ (right[values >= ZERO].T / values[values >= ZERO]), values


def spanned(factor: Factor, weights: Array) -> Directions:
    weights, values = orthonormal(factor, weights)
    # Any rotation of an orthonormal basis serves. This one makes the weights triangular, and so cheaper.
    weights = np.transpose(np.linalg.qr(weights[::-1].T, mode="r"))[::-1, ::-1]
    return Directions(factor.combination(weights), weights.shape[1], is_doubtful(values))


def is_doubtful(singular_values: Array) -> bool:
    return bool(np.any((singular_values > _DOUBTFUL[0]) & (singular_values < _DOUBTFUL[1])))
