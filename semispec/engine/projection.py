"""From factors to ranks, residuals and orthonormal bases."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from semispec.engine.batch import Array, Codes, Combination
from semispec.engine.factor import Factor

ZERO = 1e-7  # a singular value of unit columns under this counts as zero
_DOUBTFUL = (3e-10, 1e-6)  # neither rounding noise nor clear of the threshold


@dataclass(frozen=True, eq=False)
class NullFit:
    basis: Combination  # Q_W: orthonormal, spans W less the fixed effects
    residual: Combination  # ẽ, as one column
    coefficients: Array  # of W's columns
    unidentified: Array  # (columns of W, d): the null space of W's unit columns
    lengths: Array  # of W's columns
    absorbed: int
    rss: float
    tss: float
    is_doubtful: bool

    @property
    def m_n(self) -> int:
        return self.basis.width + self.absorbed

    @property
    def is_exact(self) -> bool:
        return self.rss <= ZERO**2 * self.tss

    def identifies(self, contrasts: Array) -> Array:
        """Whether the data determine each row of `contrasts @ coefficients`."""
        unit = contrasts / self.lengths
        leak = np.linalg.norm(unit @ self.unidentified, axis=1)
        return np.asarray(leak <= 1e-6 * np.linalg.norm(unit, axis=1))

    def standard_errors(self, contrasts: Array, meat: Array) -> Array:
        """Of `contrasts @ coefficients`, given the meat in the basis Q_W."""
        loadings = contrasts @ self.basis.weights[:-1]
        return np.asarray(np.sqrt(np.maximum(np.sum(loadings @ meat * loadings, axis=1), 0)))


@dataclass(frozen=True, eq=False)
class Departure:
    """The directions in which one alternative leaves the null."""

    basis: Combination  # Q: orthonormal, spans Z̃
    is_doubtful: bool

    @property
    def rank(self) -> int:
        return self.basis.width


def fit_null(factor: Factor, absorbed: int) -> NullFit:
    """`factor` is that of [W y]."""
    regressors, outcome = factor.root[:, :-1], factor.root[:, -1] * factor.lengths[-1]
    left, values, right = np.linalg.svd(regressors, full_matrices=False)
    kept = values >= ZERO
    to_basis = right[kept].T / values[kept] / factor.lengths[:-1, None]
    explained = left[:, kept].T @ outcome
    coefficients = to_basis @ explained
    return NullFit(
        basis=Combination(factor.columns, np.vstack([to_basis, np.zeros(to_basis.shape[1])])),
        residual=Combination(factor.columns, np.append(-coefficients, 1.0)[:, None]),
        coefficients=coefficients,
        unidentified=right[~kept].T,
        lengths=factor.lengths[:-1],
        absorbed=absorbed,
        rss=float(np.sum((outcome - left[:, kept] @ explained) ** 2)),
        tss=float(factor.lengths[-1] ** 2),
        is_doubtful=_is_doubtful(values),
    )


def departure(factor: Factor, null: NullFit, only: Codes | None = None) -> Departure:
    """`factor` is that of [W Z]. `only` picks some of its columns to stand for Z."""
    width = len(null.coefficients)
    picked = np.arange(width, len(factor.lengths)) if only is None else only
    left, values, right = np.linalg.svd(factor.root[:, :width], full_matrices=False)
    left, values, right = left[:, : null.basis.width], values[: null.basis.width], right[: null.basis.width]
    explained = left.T @ factor.root[:, picked]
    _, further, directions = np.linalg.svd(factor.root[:, picked] - left @ explained, full_matrices=False)
    kept = further >= ZERO
    weights = np.zeros((len(factor.lengths), int(kept.sum())))
    weights[picked] = directions[kept].T / further[kept]
    weights[:width] = -(right.T / values) @ explained @ weights[picked]
    # Any rotation of an orthonormal basis serves. This one makes the weights triangular, and so cheaper.
    weights = np.transpose(np.linalg.qr(weights[::-1].T, mode="r"))[::-1, ::-1]
    return Departure(Combination(factor.columns, weights / factor.lengths[:, None]), _is_doubtful(further))


def _is_doubtful(singular_values: Array) -> bool:
    return bool(np.any((singular_values > _DOUBTFUL[0]) & (singular_values < _DOUBTFUL[1])))
