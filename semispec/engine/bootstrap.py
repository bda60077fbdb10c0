"""The wild bootstrap: ẽ* = M_W (V ∘ ẽ), with the variance and the choice of size redone in each draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semispec.engine import iterative
from semispec.engine.absorb import Effects
from semispec.engine.batch import Array
from semispec.engine.multipliers import WildErrors
from semispec.engine.outcome import Outcome
from semispec.engine.projection import NullFit
from semispec.engine.resample import Resampler, statistics
from semispec.engine.rows import Rows
from semispec.engine.selection import chosen_values


@dataclass(frozen=True)
class Draws:
    count: int
    multiplier: str
    seed: int


def tie_threshold(observed: Array | float) -> Array:
    """A draw at or above this counts as at least the observed statistic."""
    return np.asarray(observed - 1e-9 * np.abs(observed))


def bootstrap_p_value(observed: float, draws: Array) -> float:
    return (1 + int(np.sum(draws >= tie_threshold(observed)))) / (1 + len(draws))


def bootstrap(
    rows: Rows, effects: Effects | None, null: NullFit, outcomes: Sequence[Outcome], draws: Draws
) -> list[Array]:
    """Each outcome's chosen statistic in every draw. All outcomes share the draws' residuals."""
    bases = [basis for outcome in outcomes for basis in outcome.bases]
    designs = Resampler.of(rows, effects, null, bases).split([len(outcome.bases) for outcome in outcomes])
    iterate = [o.statistic == "robust" and iterative.is_worthwhile(d) for o, d in zip(outcomes, designs, strict=True)]
    size = min(design.at_once(with_meats=not skip) for design, skip in zip(designs, iterate, strict=True))

    def run(numbers: range) -> list[Array]:
        count, errors = len(numbers), WildErrors(designs[0].residual, draws.multiplier, draws.seed, numbers)
        residuals = designs[0].refit(errors, count)
        return [
            iterative.chosen_xi(design, residuals, count, outcome.handicaps, float(tie_threshold(outcome.value)))
            if by_iteration
            else chosen_values(statistics(design.scores(residuals, count), outcome.statistic), outcome.handicaps)
            for outcome, design, by_iteration in zip(outcomes, designs, iterate, strict=True)
        ]

    runs = [range(first, min(first + size, draws.count)) for first in range(0, draws.count, size)]
    # Threads go across runs of draws when the rows are in memory, and across rows when they are not.
    spread = map if designs[0].rows.held is None else rows.workers.each
    results = []
    with rows.workers.progress.task("Bootstrap draws", draws.count) as advance:
        for result in spread(run, runs):
            results.append(result)
            advance(len(result[0]))
    return [np.concatenate(parts) for parts in zip(*results, strict=True)]
