"""Simulated errors that share a data set's heteroskedasticity and clusters."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from semispec.analysis.run import Analysis
from semispec.engine.stream.batch import Array, Codes

Shape = tuple[int, int]

# Each has mean 0 and variance 1.
DISTRIBUTIONS: dict[str, Callable[[np.random.Generator, Shape], Array]] = {
    "normal": lambda random, shape: random.standard_normal(shape),
    "skewed": lambda random, shape: random.standard_exponential(shape) - 1,
    "heavy-tailed": lambda random, shape: random.standard_t(3, shape) / math.sqrt(3),
}
_PRIOR_ROWS = 5  # a cluster's own spread counts for half at this size


@dataclass(frozen=True)
class Noise:
    scale: Array  # each row's standard deviation, times √w
    clusters: Codes | None = None
    correlation: float = 0.0  # within a cluster

    def draw(self, distribution: str, count: int, random: np.random.Generator) -> Array:
        errors = DISTRIBUTIONS[distribution](random, (len(self.scale), count))
        if self.clusters is not None:
            shared = DISTRIBUTIONS[distribution](random, (int(self.clusters.max()) + 1, count))
            errors = math.sqrt(1 - self.correlation) * errors + math.sqrt(self.correlation) * shared[self.clusters]
        return errors * self.scale[:, None]


def estimate_noise(analysis: Analysis) -> Noise:
    """The spread is a regression of the absolute residuals on the null and the first alternative at its smallest."""
    rows, fit = analysis.null.data.rows, analysis.null.fit
    [smallest] = analysis.null.measurer.measure(analysis.alternatives[0].candidates[:1])
    departures = rows.gather(smallest.directions.basis)
    residuals = rows.gather(fit.solution.residual)[:, 0]
    # A real misfit is not noise. Its removal takes some noise along, which the last line puts back.
    residuals = residuals - departures @ (departures.T @ residuals)
    regressors = np.column_stack([np.ones(rows.n), rows.gather(smallest.design)])
    sizes = np.abs(residuals)
    smooth = regressors @ np.linalg.lstsq(regressors, sizes, rcond=1e-7)[0]
    scale = np.maximum(smooth, 0.2 * sizes.mean())
    clusters, correlation = None, 0.0
    if rows.cluster_levels:
        clusters = rows.gather(lambda batch: np.asarray(batch.clusters[0])).astype(np.intp)
        counts, standard = np.bincount(clusters), residuals / scale
        standard /= np.sqrt(np.mean(standard**2))
        spreads = np.sqrt((np.bincount(clusters, standard**2) + _PRIOR_ROWS) / (counts + _PRIOR_ROWS))
        scale = scale * spreads[clusters]
        pairs = np.sum(np.bincount(clusters, standard) ** 2) - rows.n
        correlation = float(np.clip(pairs / max(1, np.sum(counts * (counts - 1))), 0, 0.99))
    variance = np.sum(residuals**2) / (rows.n - fit.m_n - departures.shape[1])
    return Noise(scale * np.sqrt(variance / np.mean(scale**2)), clusters, correlation)
