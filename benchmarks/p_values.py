"""The size and power of each p-value of the paper's test, and the studies behind the two warnings' thresholds."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from benchmarks.pages import ROOT, publish, table
from semispec.analysis.run import analyse
from semispec.engine.stream.batch import Array
from semispec.execution.base import Workers
from semispec.execution.session import session
from semispec.result.calibration import Method
from semispec.spec.model import Spec
from semispec.studies.noise import DISTRIBUTIONS, Noise
from semispec.studies.paper_design import draw_sample
from semispec.studies.replicator import Replicator
from semispec.studies.trials import rejection_rates

REPS = 2000
METHODS: list[Method] = ["chi2", "normal", "bootstrap", "leave-out"]
CORRELATION = 0.3
NONCENTRALITY = 20


@dataclass(frozen=True)
class Design:
    regressors: str  # wages, paper or lognormal
    n: int
    clusters: int | None = None
    a_n: int = 5

    def draw(self) -> tuple[pl.DataFrame, Noise, Array]:
        """The regressors, the errors' law and the departure's shape."""
        random = np.random.default_rng([self.n, self.a_n])
        sample = draw_sample(self.n, random)
        x1, x2, scale, shape = sample.x1, sample.x2, np.sqrt(sample.variance), sample.departure
        if self.regressors == "wages":
            men = pl.read_csv(ROOT / "sample_data/cps1988.csv")[random.choice(28_155, self.n, replace=False)]
            x1, x2 = men["education"].to_numpy() / 3 - 4.3, men["experience"].to_numpy() / 13 - 1.4
            scale, shape = 1 + 0.3 * np.abs(x2), x1 * x2
        elif self.regressors == "lognormal":
            x1 = random.lognormal(0, 0.6, self.n)
            shape = x1 * x2
        clusters = None
        if self.clusters:
            # Rows that are alike share a cluster, as they do in real data.
            likeness = x1 / x1.std() + x2 / x2.std() + 2 * random.standard_normal(self.n)
            clusters = np.argsort(np.argsort(likeness)) * self.clusters // self.n
        data = pl.DataFrame({"y": sample.y, "x1": x1, "x2": x2, "g": clusters})
        return data, Noise(scale) if clusters is None else Noise(scale, [clusters], [CORRELATION]), shape


class Study:
    def __init__(self, design: Design, workers: Workers) -> None:
        data, self._noise, shape = design.draw()
        spec = Spec(
            outcome="y",
            null_terms="x1 + s(x2)",
            alternative_terms="s(x1, x2)",
            a_n=design.a_n,
            statistic="leave-out",
            cluster="g" if design.clusters else None,
        )
        self._analysis = analyse(data, spec, workers)
        self._replicator = Replicator(self._analysis, exceedances=10)
        self.test = self._analysis.result.tests[0]
        basis = self._analysis.null.fit.solution.basis(self._analysis.null.data.rows.sample)
        shape = shape - basis @ (basis.T @ shape)
        length = np.sqrt(NONCENTRALITY * np.mean(self._noise.scale**2) * (2 if design.clusters else 1))
        self._departure = shape[:, None] * length / np.linalg.norm(shape)
        self._seed = [design.n, design.a_n, design.clusters or 0]

    def rates(self, errors: str, *, departs: bool, methods: Collection[Method] = METHODS) -> dict[Method, float]:
        def simulator(count: int, random: np.random.Generator) -> Array:
            return self._noise.draw(errors, count, random) + departs * self._departure

        possible = [method for method in methods if method in self._replicator.methods]
        return rejection_rates(self._analysis, self._replicator, simulator, possible, REPS, self._seed)


def size_text(rate: float | None) -> str:
    return "–" if rate is None else f"{rate:.3f}" if 0.03 <= rate <= 0.07 else f"**{rate:.3f}**"


def main_table(workers: Workers) -> str:
    designs = [Design(kind, n) for kind in ("wages", "paper") for n in (250, 1000)]
    designs += [Design(kind, 1200, clusters) for kind in ("wages", "paper") for clusters in (15, 30, 200)]
    rows = []
    for design in designs:
        study = Study(design, workers)
        for errors in DISTRIBUTIONS:
            size, power = (study.rates(errors, departs=departs) for departs in (False, True))
            cells = [f"{size_text(size[m])} / {power[m]:.2f}" if m in size else "refused" for m in METHODS]
            rows.append([design.regressors, f"{design.n:,}", design.clusters or "–", errors, *cells])
    return table(["regressors", "n", "clusters", "errors", "χ²", "normal", "bootstrap", "leave-out"], rows)


def leverage_table(workers: Workers) -> str:
    designs = [
        Design(kind, n, a_n=a_n)
        for kind in ("wages", "paper", "lognormal")
        for n in (100, 150, 250, 500, 1000, 2000)
        for a_n in (4, 5, 8)
    ]
    found = []
    for design in designs:
        study = Study(design, workers)
        sizes = [
            study.rates(errors, departs=False, methods=["chi2", "bootstrap", "leave-out"])
            for errors in ("normal", "skewed")
        ]
        found.append((study.test.leverage, sizes))
    rows = []
    for low, high in [(0, 0.1), (0.1, 0.15), (0.15, 0.2), (0.2, 0.25), (0.25, 0.3), (0.3, 0.4), (0.4, 1)]:
        band = [size for leverage, sizes in found if low < leverage <= high for size in sizes]
        spans = [[size[method] for size in band] for method in ("chi2", "bootstrap", "leave-out")]
        rows += (
            [[f"{low}–{high}", len(band) // 2, *(f"{size_text(min(s))}–{size_text(max(s))}" for s in spans)]]
            if band
            else []
        )
    return table(["leverage", "designs", "size of χ²", "size of bootstrap", "size of leave-out"], rows)


def cluster_table(workers: Workers) -> str:
    rows = []
    for clusters in (22, 55, 110, 220, 440):
        study = Study(Design("paper", 2640, clusters, a_n=4), workers)
        size, power = (
            study.rates("normal", departs=departs, methods=["chi2", "leave-out"]) for departs in (False, True)
        )
        cells = [f"{size_text(size[method])} / {power[method]:.2f}" for method in size]
        rows.append([clusters, f"{clusters / study.test.r_n:.0f}", *cells])
    return table(["clusters", "for each restriction", "χ²: size / power", "leave-out: size / power"], rows)


if __name__ == "__main__":
    with session() as threads:
        publish("simulations.md", "p-values", main_table(threads))
        publish("simulations.md", "leverage", leverage_table(threads))
        publish("simulations.md", "clusters", cluster_table(threads))
