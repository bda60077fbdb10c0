"""Upper tail probabilities.

The χ² tail is a finite sum, plus the tail for what is left of the degrees of freedom. Summing it here keeps its
logarithm where the probability underflows, and spares the import of scipy.special, a fifth of a small test's run time.
"""

import math

import numpy as np

from semispec.engine.stream.batch import Array

_MANY = 20  # tails that repay the import, as a bootstrap or a simulation asks again and again
_LONGEST = 10_000  # degrees of freedom, as the sum has a term for every two
_DEPTH = 60  # at which the series and the continued fraction are both exact to rounding


def normal_tail(t: float) -> float:
    return 0.5 * math.erfc(t / math.sqrt(2))


def log_chi2_tail(x: float, df: float) -> float:
    if x <= 0:
        return 0.0
    half, log_half = x / 2, math.log(x) - math.log(2)
    steps, rest = divmod(df / 2, 1)
    powers = (rest + step for step in range(int(steps)))
    logs = [power * log_half - half - math.lgamma(power + 1) for power in powers]
    if rest:
        logs.append(_log_gamma_tail(half, log_half, rest))
    top = max(logs)
    return min(top + math.log(math.fsum(math.exp(term - top) for term in logs)), 0.0)


def chi2_tail(x: float, df: float) -> float:
    return math.erfc(math.sqrt(max(x, 0) / 2)) if df == 1 else math.exp(log_chi2_tail(x, df))


def chi2_tails(x: Array, df: Array | float) -> Array:
    if len(x) <= _MANY and x.size <= 100 * _MANY and np.all(df <= _LONGEST) and np.isfinite(x).all():
        return np.array([chi2_tail(*map(float, pair)) for pair in np.broadcast(x, df)]).reshape(x.shape)
    from scipy.special import chdtrc, erfc

    if np.all(df == 1):
        return np.asarray(erfc(np.sqrt(np.maximum(x, 0) / 2)), float)
    return np.asarray(chdtrc(df, np.maximum(x, 0)), float)


def _log_gamma_tail(x: float, log_x: float, shape: float) -> float:
    """For a shape under 1: by the power series near zero, and beyond that by Legendre's continued fraction."""
    log_front, nested = shape * log_x - x - math.lgamma(shape), 0.0
    if x < 2:
        for step in reversed(range(_DEPTH)):
            nested = (1 + x * nested) / (shape + step)
        return math.log(max(1 - math.exp(log_front) * nested, 1e-300))
    for step in range(_DEPTH, 0, -1):
        nested = step * (step - shape) / (x + 2 * step + 1 - shape - nested)
    return log_front - math.log(x + 1 - shape - nested)
