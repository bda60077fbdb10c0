"""Real regressors with simulated outcomes, for which a linear null is true or departs in a known way."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import stats

from benchmarks.pages import ROOT
from semispec.engine.stream.batch import Array
from semispec.studies.noise import Noise

CORRELATION = 0.3  # of the errors within a cluster
NONCENTRALITIES = (10, 20)  # of the robust test that knows the departure's shape
RARE_SHARE = 0.07
# The file, the rows to draw from, and the regressors. The first two carry the departures and the errors' spread.
SOURCES = {
    "Mroz": ("mroz.csv", pl.lit(True), ["age", "nwifeinc", "educ"]),
    "Vella–Verbeek": ("wagepan.csv", pl.col("year") == 1987, ["educ", "hours", "union", "married"]),
    "Card": ("card.csv", pl.lit(True), ["educ", "exper", "black", "smsa"]),
    "CPS": ("cps1988.csv", pl.lit(True), ["education", "experience", "ethnicity"]),
}
ERRORS = ("normal", "skewed", "heavy-tailed", "rare 0/1")
DEPARTURES = ("square", "product", "kink", "wave", "wrong link")
Departure = tuple[str, int]  # its shape and noncentrality


@dataclass(frozen=True)
class Design:
    source: str
    n: int
    clusters: int | None = None


def _standard(values: Array) -> Array:
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))


class Population:
    def __init__(self, design: Design) -> None:
        file, condition, names = SOURCES[design.source]
        random = np.random.default_rng([design.n, design.clusters or 0])
        rows = pl.read_csv(ROOT / "sample_data" / file).filter(condition).select(names)
        rows = rows.with_columns(pl.col(pl.String).rank("dense") - 1)[random.permutation(len(rows))[: design.n]]
        x = _standard(rows.to_numpy().astype(float))
        self.formula = f"y ~ {' + '.join(names)}"
        self.basis = np.linalg.qr(np.column_stack([np.ones(design.n), x])).Q
        self.clusters = None
        if design.clusters:
            # Rows that are alike share a cluster, and the largest cluster has ten times the rows of the smallest.
            places = np.argsort(np.argsort(x[:, 0] + x[:, 1] + 2 * random.standard_normal(design.n))) + 0.5
            ends = np.cumsum(random.permutation(np.geomspace(1, 10, design.clusters)))
            self.clusters = np.searchsorted(ends, places * ends[-1] / design.n)
        self._first, self._second, self._index = x[:, 0], x[:, 1], _standard(x.sum(axis=1))
        scale = np.exp(0.3 * self._first) * (1 + 0.3 * np.abs(self._second))
        groupings = [] if self.clusters is None else [self.clusters]
        self._noise = Noise(scale / np.sqrt(np.mean(scale**2)), groupings, [CORRELATION] * len(groupings))
        self.table = rows.with_columns(y=self.outcomes("normal", None, 1, random)[:, 0], g=self.clusters)

    def outcomes(self, errors: str, departure: Departure | None, count: int, random: np.random.Generator) -> Array:
        """(rows, count). The index explains a third of the variance of an outcome that is not 0/1."""
        if errors == "rare 0/1":
            chances = RARE_SHARE * (1 - 0.8 * self._index / self._index.min())
            latent = self._noise.draw("normal", count, random) / self._noise.scale[:, None]
            return np.asarray(latent < stats.norm.ppf(chances)[:, None], float)
        mean = np.sqrt(0.5) * self._index + (self._departure(*departure) if departure else 0)
        return mean[:, None] + self._noise.draw(errors, count, random)

    def _departure(self, name: str, noncentrality: int) -> Array:
        first, second = self._first, self._second
        shapes = [first**2, first * second, np.abs(second - np.median(second)), np.sin(3 * second), np.exp(self._index)]
        shape = shapes[DEPARTURES.index(name)]
        beyond = shape - self.basis @ (self.basis.T @ shape)
        scores = beyond * self._noise.scale
        variance = scores @ scores
        if self.clusters is not None:
            variance += CORRELATION * (np.sum(np.bincount(self.clusters, scores) ** 2) - variance)
        return np.asarray(beyond * np.sqrt(noncentrality * variance) / (beyond @ beyond))
