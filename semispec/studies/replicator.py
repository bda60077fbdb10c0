"""Testing many simulated outcomes on one design."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from semispec.analysis.inference import t_of
from semispec.analysis.run import Analysis
from semispec.engine.batch import Array, Batch, Columns, Picked
from semispec.engine.bootstrap import tie_threshold
from semispec.engine.multipliers import WildErrors
from semispec.engine.outcome import handicaps_for
from semispec.engine.resample import Resampler, statistics
from semispec.engine.scores import Scores
from semispec.engine.selection import ROWS_PER_COLUMN, chi2_after_choice, chosen_values
from semispec.engine.tails import normal_tail
from semispec.result.calibration import Method

Rejected = NDArray[np.bool_]
_BOOTSTRAPPED: dict[Method, str] = {"bootstrap": "robust", "leave-out": "leave-out"}


@dataclass(frozen=True, eq=False)
class _InMemory:
    matrix: Array

    def __call__(self, batch: Batch) -> Array:
        return self.matrix[batch.start : batch.start + batch.size]


class Replicator:
    """The null's size stays as it was fitted. The alternative's size is chosen anew for each outcome."""

    def __init__(self, analysis: Analysis, exceedances: int) -> None:
        """The bootstrap gets the draws with which `exceedances` of them just fail to reject."""
        null, alternatives = analysis.null, analysis.alternatives
        bases = [candidate.departure.basis for each in alternatives for candidate in each.candidates]
        whole = Resampler.of(null.data.rows, null.effects, null.fit, bases)
        self._designs = whole.split([len(each.candidates) for each in alternatives])
        self._clusters = null.data.rows.n_clusters
        self._level = null.spec.alpha / len(alternatives)
        self._multiplier = null.spec.bootstrap.multiplier if null.spec.bootstrap else "rademacher"
        self._exceedances = exceedances
        self.draws = math.ceil(exceedances / self._level - 1e-9) - 1
        self.at_once = min(max(1, 20_000_000 // whole.rows.n), *(design.at_once() for design in self._designs))
        self.is_in_memory = whole.rows.held is not None

    @property
    def methods(self) -> list[Method]:
        """Those that exist for this design."""
        if self._clusters and any(self._clusters <= design.ranks[0] for design in self._designs):
            return ["leave-out"]
        has_choice = any(len(self._ranks(design, "robust")) > 1 for design in self._designs)
        return ["chi2", "bootstrap", "leave-out"] if has_choice else ["chi2", "normal", "bootstrap", "leave-out"]

    def rejections(self, outcomes: Array, methods: Collection[Method], seed: int) -> dict[Method, Rejected]:
        """`outcomes` is (rows, replications), multiplied by √w. Any part in the null's span may be left out."""
        count = outcomes.shape[1]
        residuals = self._designs[0].refit(_InMemory(outcomes), count)
        rejected = {method: np.zeros(count, bool) for method in methods}
        for design in self._designs:
            scores = design.scores(residuals, count)
            ranks = self._ranks(design, "robust")
            xi = self._chosen(design, scores, "robust") if set(methods) - {"leave-out"} else np.zeros(0)
            if "chi2" in methods:
                rejected["chi2"] |= [chi2_after_choice(value, ranks) <= self._level for value in xi]
            if "normal" in methods:
                rejected["normal"] |= [normal_tail(t_of(value, ranks[0])) <= self._level for value in xi]
            observed = {m: self._chosen(design, scores, kind) for m, kind in _BOOTSTRAPPED.items() if m in methods}
            for method, verdicts in self._bootstrap(design, residuals, observed, seed).items():
                rejected[method] |= verdicts
        return rejected

    def _ranks(self, design: Resampler, statistic: str) -> list[int]:
        bound = self._clusters / ROWS_PER_COLUMN if self._clusters and statistic == "robust" else math.inf
        return [design.ranks[0], *(rank for rank in design.ranks[1:] if rank <= bound)]

    def _chosen(self, design: Resampler, scores: Sequence[Scores], statistic: str) -> Array:
        ranks = self._ranks(design, statistic)
        return chosen_values(statistics(scores[: len(ranks)], statistic), handicaps_for(statistic, ranks))

    def _bootstrap(
        self, design: Resampler, residuals: Columns, observed: dict[Method, Array], seed: int
    ) -> dict[Method, Rejected]:
        """A replication stops drawing once too many draws exceed it, which changes no verdict."""
        exceeded = {method: np.zeros(len(values), int) for method, values in observed.items()}
        done = used = 0
        while observed and done < self.draws:
            active = np.flatnonzero(np.min(list(exceeded.values()), axis=0) < self._exceedances)
            if not len(active):
                break
            each = min(self.draws - done, max(1, min(self.at_once // len(active), done + 1)))
            owners = np.repeat(active, each)
            errors = WildErrors(Picked(residuals, owners), self._multiplier, seed, range(used, used + len(owners)))
            scores = design.scores(design.refit(errors, len(owners)), len(owners))
            for method, values in observed.items():
                is_over = self._chosen(design, scores, _BOOTSTRAPPED[method]) >= tie_threshold(values[owners])
                exceeded[method][active] += is_over.reshape(len(active), each).sum(axis=1)
            done, used = done + each, used + len(owners)
        return {method: counts < self._exceedances for method, counts in exceeded.items()}
