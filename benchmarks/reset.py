"""Ramsey's RESET in its robust LM form, for many outcomes at once. It shares no code with the engine."""

import numpy as np
from scipy import stats

from semispec.engine.stream.batch import Array, Codes


def reset_p_values(basis: Array, outcomes: Array, clusters: Codes | None = None) -> Array:
    """For the fitted values' square and cube. `basis` is the null's, orthonormal; `outcomes` is (rows, count)."""
    fitted = basis @ (basis.T @ outcomes)
    index = (fitted - fitted.mean(axis=0)) / np.maximum(fitted.std(axis=0), 1e-300)
    powers = np.array([index * index, index * index * index])
    scores = (powers - basis @ (basis.T @ powers)) * (outcomes - fitted)
    if clusters is not None:
        scores = (np.unique(clusters)[:, None] == clusters) @ scores
    totals, meats = scores.sum(axis=1).T, np.einsum("aik,bik->kab", scores, scores)
    return np.asarray(stats.chi2.sf(np.einsum("ka,kab,kb->k", totals, np.linalg.pinv(meats), totals), 2))
