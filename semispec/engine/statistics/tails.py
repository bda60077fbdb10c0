"""Upper tail probabilities.

With whole degrees of freedom the χ² tail is a finite sum. Summing it here keeps its logarithm where
the probability underflows, and spares the import of scipy.special, a fifth of a small test's run time.
"""

import math


def normal_tail(t: float) -> float:
    return 0.5 * math.erfc(t / math.sqrt(2))


def log_chi2_tail(x: float, df: int) -> float:
    if x <= 0:
        return 0.0
    half, log_half = x / 2, math.log(x) - math.log(2)
    powers = (df / 2 - step for step in range(1, df // 2 + 1))
    logs = [power * log_half - half - math.lgamma(power + 1) for power in powers]
    if df % 2:
        logs.append(_log_erfc_of_root(half))
    top = max(logs)
    return min(0.0, top + math.log(math.fsum(math.exp(term - top) for term in logs)))


def chi2_tail(x: float, df: int) -> float:
    return math.exp(log_chi2_tail(x, df))


def _log_erfc_of_root(half: float) -> float:
    if half < 700:
        return math.log(math.erfc(math.sqrt(half)))
    return -half - 0.5 * math.log(math.pi * half) + math.log1p(-0.5 / half + 0.75 / half**2)


def holm(p_values: list[float]) -> list[float]:
    adjusted, running = [1.0] * len(p_values), 0.0
    for place, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        running = max(running, min(1.0, (len(p_values) - place) * p_values[index]))
        adjusted[index] = running
    return adjusted
