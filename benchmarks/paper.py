"""Our data-driven study beside the paper's table, and a long independent run at n = 250.

python -m benchmarks.paper SIMULATION.json
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from benchmarks.pages import publish, table
from semispec.execution.local import batch_settings
from semispec.result.simulation import Simulation
from semispec.studies.paper_design import Sample, draw_sample

Array = NDArray[np.float64]
# Size and power in table S2 of Korolev (2019).
PUBLISHED = {
    (250, "power", "cp"): (0.037, 0.390),
    (250, "power", "gcv"): (0.035, 0.393),
    (250, "spline", "cp"): (0.039, 0.391),
    (250, "spline", "gcv"): (0.039, 0.394),
    (1000, "power", "cp"): (0.047, 0.991),
    (1000, "power", "gcv"): (0.047, 0.991),
    (1000, "spline", "cp"): (0.048, 0.991),
    (1000, "spline", "gcv"): (0.048, 0.991),
}
DESIGNS, REPS, N, GRID = 200, 200, 250, range(4, 9)


def side_by_side(simulation: Simulation) -> str:
    rows = []
    for cell in simulation.cells:
        if cell.study == "data-driven":
            size, power = PUBLISHED[cell.n, cell.basis, cell.test]
            ours = [f"{cell.size:.3f} ({cell.size_std_error:.3f})", f"{cell.power:.3f} ({cell.power_std_error:.3f})"]
            rows.append([f"{cell.n:,}", cell.basis, cell.test, f"{size:.3f}", ours[0], f"{power:.3f}", ours[1]])
    return table(["n", "basis", "criterion", "size, paper", "size, ours", "power, paper", "power, ours"], rows)


def chosen_xi(sample: Sample, outcomes: Array) -> Array:
    """The data-driven statistic from dense formulas, with power series and GCV, sharing no code with the engine."""
    first, second = (np.vander(x / 2, 8, increasing=True) for x in (sample.x1, sample.x2))
    nulls = [np.linalg.qr(np.column_stack([sample.x1, second[:, :a]])).Q for a in GRID]
    gcv = [np.sum((outcomes - q @ (q.T @ outcomes)) ** 2, axis=0) / (1 - q.shape[1] / N) ** 2 for q in nulls]
    further = []
    for a in GRID:
        pair = max(min(a, 5), int(a**0.9))
        left, right = (powers[:, 1:pair] - powers[:, 1:pair].mean(axis=0) for powers in (first, second))
        further.append(np.column_stack([first[:, 2:a], (left[:, :, None] * right[:, None]).reshape(N, -1)]))
    excess = np.array([z.shape[1] for z in further]) - further[0].shape[1]
    penalty = excess + 3 * np.sqrt(2 * np.log(len(GRID))) * np.sqrt(2 * excess)
    bases = [[np.linalg.qr(z - q @ (q.T @ z)).Q for z in further] for q in nulls]
    chosen = []
    for y, best in zip(outcomes.T, np.argmin(gcv, axis=0), strict=True):
        scores = [z * (y - nulls[best] @ (nulls[best].T @ y))[:, None] for z in bases[best]]
        xi = np.array([s.sum(axis=0) @ np.linalg.solve(s.T @ s, s.sum(axis=0)) for s in scores])
        chosen.append(xi[np.argmax(xi - penalty)])
    return np.array(chosen)


def long_run() -> str:
    random = np.random.default_rng(0)
    statistics = np.empty((2, DESIGNS, REPS))
    for design in range(DESIGNS):
        sample = draw_sample(N, random)
        mean = 3 + 2 * sample.x1 + 2 * (np.exp(sample.x2) - 2 * np.log(sample.x2 + 3))
        outcomes = mean[:, None] + np.sqrt(sample.variance)[:, None] * random.standard_normal((N, REPS))
        statistics[:, design] = [chosen_xi(sample, outcomes + k * sample.departure[:, None]) for k in (0, 1)]
    rates = np.mean(statistics > stats.chi2.isf(0.05, 11), axis=2)
    size, power = (f"{rate.mean():.3f} ({rate.std(ddof=1) / np.sqrt(DESIGNS):.3f})" for rate in rates)
    return (
        f"Over {DESIGNS * REPS:,} replications at n = {N}, with dense formulas that share no code with the engine, "
        f"size is {size}\nand power {power}."
    )


if __name__ == "__main__":
    publish("simulations.md", "paper", side_by_side(Simulation.model_validate_json(Path(sys.argv[1]).read_text())))
    with batch_settings():
        publish("simulations.md", "long-run", long_run())
