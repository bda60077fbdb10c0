"""The coefficients of the null as the user wrote it, their errors, and the strength of any instruments."""

import math

import numpy as np

from semispec.analysis.null import FittedNull
from semispec.design.contrasts import Contrasts, parametric_contrasts
from semispec.engine.scores import Probe, Wants
from semispec.engine.stream.batch import Array
from semispec.engine.stream.census import absorbed_levels, are_nested
from semispec.result import Coefficient, FirstStage


def contrasts_of(null: FittedNull) -> Contrasts:
    return parametric_contrasts(null.layout, null.design.stack.bounds, null.data, null.learner)


def meat_probe(null: FittedNull) -> Probe:
    return Probe(null.written.solution.basis, null.written.rank, Wants.MEAT)


def measure_meat(null: FittedNull) -> Array:
    [[scores]] = null.dependence.scores(null.written.residuals, [[meat_probe(null)]])
    return np.asarray(scores.meat[0])


def coefficients(null: FittedNull, meat: Array) -> list[Coefficient]:
    """`meat` is that of the null's own basis."""
    fit, contrasts = null.written, contrasts_of(null)
    correction = _small_sample_factor(null, fit.rank)
    with np.errstate(all="ignore"):  # a high power of large numbers has no coefficient that fits a float
        sizes = np.abs(contrasts.matrix).max(axis=1, initial=0)
        unit = contrasts.matrix / sizes[:, None]
        estimates = fit.unit * sizes * (unit @ fit.solution.coefficients)
        errors = fit.unit * sizes * math.sqrt(correction) * fit.standard_errors(unit, meat)
        known = fit.solution.identifies(unit) & np.isfinite(estimates) & np.isfinite(errors)
    return [
        Coefficient(term=name, estimate=estimate if ok else None, std_error=error if ok else None)
        for name, estimate, error, ok in zip(contrasts.names, estimates, errors, known, strict=True)
    ]


def first_stages(null: FittedNull) -> list[FirstStage]:
    """F is null where the instruments fit the term exactly.

    Few clusters, or two sets of them, can leave the variance without an inverse. Then F is Montiel Olea and
    Pflueger's effective one, which needs only the trace.
    """
    found = []
    for stage in null.written.first_stages():
        probe = Probe(stage.instruments.basis, stage.instruments.rank, Wants.MEAT)
        [[scores]] = null.dependence.scores(stage.residuals, [[probe]])
        values, vectors = np.linalg.eigh(scores.meat[0])
        if values[0] <= 1e-12 * values[-1]:
            values[:] = values.mean()
        f = None
        if values[0] > 0 and scores.rss[0] > 1e-14 * (stage.coefficients @ stage.coefficients):
            wald = float(np.sum((stage.coefficients @ vectors) ** 2 / values))
            f = wald / stage.restrictions / _small_sample_factor(null, stage.residuals.rank)
        found.append(FirstStage(term=stage.term, f=f))
    return found


def _small_sample_factor(null: FittedNull, rank: int) -> float:
    """HC1, or with clusters the factor of fixest and reghdfe, which count no singleton and no nested effect."""
    rows, census = null.data.rows, null.census
    freedom = max(1, rows.n - null.written.m_n + null.written.rank - rank)
    if not census.clusters:
        return rows.n / freedom
    n, count = rows.n - census.singletons, min(census.clusters)
    nested = np.any([are_nested(rows, absorbed_levels(rows), each) for each in null.dependence.partitions], axis=0)
    if nested.any():
        others = sum(levels - 1 for levels, is_nested in zip(census.levels, nested, strict=True) if not is_nested)
        freedom = max(freedom, n - rank - 1 - others)
    return count / (count - 1) * (n - 1) / freedom
