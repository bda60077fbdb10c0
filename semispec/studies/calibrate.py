"""Can this test be trusted on this data, and could it have found anything?"""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import get_args

import numpy as np

from semispec.analysis.run import Analysis
from semispec.engine.stream.batch import Array
from semispec.result.calibration import Calibration, Errors, Method, Power, Size
from semispec.studies.noise import Noise, estimate_noise
from semispec.studies.rates import monte_carlo_error
from semispec.studies.replicator import Replicator

TARGET_POWER = 0.8
_POWER_STEPS = 14
_FLAGS: dict[Method, str] = {
    "chi2": "--statistic robust, with no bootstrap",
    "normal": "--set approximation=normal",
    "bootstrap": "--statistic robust --bootstrap 999",
    "leave-out": "--statistic leave-out",
}

Simulator = Callable[[int, np.random.Generator], Array]


def rejection_rates(
    analysis: Analysis,
    replicator: Replicator,
    simulator: Simulator,
    methods: Collection[Method],
    reps: int,
    seed: list[int],
) -> dict[Method, float]:
    workers = analysis.null.data.rows.workers
    size = min(replicator.at_once, 128)

    def run(first: int) -> dict[Method, int]:
        random = np.random.default_rng([*seed, first])
        outcomes = simulator(min(size, reps - first), random)
        rejected = replicator.rejections(outcomes, methods, int(random.integers(2**62)))
        return {method: int(verdicts.sum()) for method, verdicts in rejected.items()}

    totals = dict.fromkeys(methods, 0)
    with workers.progress.task("Replications", math.ceil(reps / size)) as advance:
        for counts in (workers.each if replicator.is_in_memory else map)(run, range(0, reps, size)):
            totals = {method: totals[method] + counts[method] for method in methods}
            advance(1)
    return {method: total / reps for method, total in totals.items()}


def calibrate(analysis: Analysis, reps: int, seed: int) -> Calibration:
    result, rows = analysis.result, analysis.null.data.rows
    replicator, noise = Replicator(analysis, _affordable_exceedances(analysis)), estimate_noise(analysis)
    sizes = []
    for index, errors in enumerate(get_args(Errors)):
        simulator = partial(noise.draw, errors)
        rates = rejection_rates(analysis, replicator, simulator, replicator.methods, reps, [seed, index])
        sizes += [
            Size(method=m, errors=errors, size=rate, std_error=monte_carlo_error(rate, reps))
            for m, rate in rates.items()
        ]
    first = result.tests[0]
    in_use: Method = "leave-out" if any(t.statistic == "leave-out" for t in result.tests) else first.decided_by
    power_reps = min(reps, 200 if in_use in ("chi2", "normal") or result.n_clusters else 100)
    power = _power_curve(analysis, replicator, noise, in_use, power_reps, seed)
    recommended, recommendation = _recommend(sizes, in_use, result.alpha, reps)
    return Calibration(
        spec=result.spec,
        n=result.n,
        n_clusters=result.n_clusters,
        alpha=result.alpha,
        reps=reps,
        seed=seed,
        bootstrap_draws=replicator.draws,
        residual_rms=analysis.null.fit.unit * math.sqrt(analysis.null.fit.rss / rows.n),
        method_in_use=in_use,
        sizes=sizes,
        power_reps=power_reps,
        power=power,
        detectable_rms=_crossing(power),
        recommended_method=recommended,
        recommendation=recommendation,
        warnings=result.warnings,
    )


def _affordable_exceedances(analysis: Analysis) -> int:
    """A bootstrap test with few draws keeps its level, so a costly design gets fewer."""
    n, clusters = analysis.result.n, analysis.result.n_clusters
    ranks = [analysis.null.measurer.measure_rank(c) for each in analysis.alternatives for c in each.candidates]
    cost = sum(r * (4 * n + clusters * r if clusters else n * r) for r in ranks)
    return 5 if cost <= 2e7 else 2 if cost <= 8e7 else 1


def _power_curve(
    analysis: Analysis, replicator: Replicator, noise: Noise, method: Method, reps: int, seed: int
) -> list[Power]:
    """Each replication departs in a random direction of one alternative at its smallest."""
    rows = analysis.null.data.rows
    smallest = analysis.null.measurer.directions([each.candidates[0] for each in analysis.alternatives])
    bases = [rows.gather(each.basis) for each in smallest]
    length = 2 * math.sqrt(np.mean(noise.scale**2))  # of the departure, over all rows
    curve: list[Power] = []

    def simulator(count: int, random: np.random.Generator) -> Array:
        outcomes = noise.draw("normal", count, random)
        for index, basis in enumerate(bases):
            share = outcomes[:, index :: len(bases)]
            # Projected noise is uniform over the span, whichever basis of it this processor has found.
            directions = basis.T @ random.standard_normal(share.shape)
            share += basis @ (length * directions / np.linalg.norm(directions, axis=0))
        return outcomes

    while len(curve) < _POWER_STEPS and not (curve and curve[-1].power >= TARGET_POWER):
        # The same random numbers at every size make the curve smooth.
        rate = rejection_rates(analysis, replicator, simulator, [method], reps, [seed, 2])[method]
        rms = analysis.null.fit.unit * length / math.sqrt(rows.n)
        curve.append(Power(rms=rms, power=rate, std_error=monte_carlo_error(rate, reps)))
        length *= 1.5
    return curve


def _crossing(curve: list[Power]) -> float | None:
    if curve[-1].power < TARGET_POWER:
        return None
    return float(np.interp(TARGET_POWER, [p.power for p in curve[-2:]], [p.rms for p in curve[-2:]]))


def _recommend(sizes: list[Size], in_use: Method, alpha: float, reps: int) -> tuple[Method | None, str]:
    margin = max(2.3 * monte_carlo_error(alpha, reps), 0.2 * alpha)
    worst = {size.method: max(other.size for other in sizes if other.method == size.method) for size in sizes}
    valid = [method for method in dict.fromkeys([in_use, *worst]) if worst[method] <= alpha + margin]
    accurate = [method for method in valid if worst[method] >= min(alpha / 2, alpha - margin)]
    if not valid:
        return None, "no p-value keeps its level here; test against fewer terms."
    best = (accurate or valid)[0]
    if best == in_use:
        return best, f"keep the {best} p-value; " + (
            "it holds its level here." if accurate else "it is valid but conservative."
        )
    fault = "rejects too often" if in_use not in valid else "is conservative"
    return best, f"use {_FLAGS[best]}; the {in_use} p-value {fault} here."
