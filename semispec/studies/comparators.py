"""The statistics that the paper compares its own with. `z` is Z̃, and `variance` is the diagonal of Σ."""

import numpy as np

from semispec.engine.stream.batch import Array


def _quadratic_form(score: Array, root: Array) -> float:
    """score′ (root′root)⁻¹ score."""
    return float(np.sum(np.linalg.solve(np.transpose(np.linalg.qr(root, mode="r")), score) ** 2))


def _residuals(targets: Array, regressors: Array) -> Array:
    basis = np.linalg.qr(regressors).Q
    return np.asarray(targets - basis @ (basis.T @ targets))


def ols_statistics(w: Array, z: Array, residuals: Array, variance: Array) -> tuple[float, float]:
    """With the short variance, which is the paper's ξ, and with the long one."""
    scale = np.sqrt(variance)[:, None]
    score = z.T @ residuals
    return _quadratic_form(score, z * scale), _quadratic_form(score, _residuals(z * scale, w * scale))


def fgls_statistics(w: Array, z: Array, residuals: Array, variance: Array) -> tuple[float, float]:
    """With the short variance, and with the long one, which is Gupta's statistic.

    Both take the residuals of the FGLS fit. With those of OLS they reject almost always.
    """
    scale = 1 / np.sqrt(variance)[:, None]
    partialled = _residuals(np.column_stack([residuals, z]) * scale, w * scale)
    score = partialled[:, 1:].T @ partialled[:, 0]
    return _quadratic_form(score, z * scale), _quadratic_form(score, partialled[:, 1:])
