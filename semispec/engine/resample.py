"""A design set up for many outcomes: bootstrap draws, or simulated replications."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from semispec.engine.absorb import Effects
from semispec.engine.batch import Array, Batch, Columns, Combination
from semispec.engine.projection import NullFit
from semispec.engine.rows import Rows
from semispec.engine.scores import Scores, score_sums

HELD_CELLS = 12_000_000
_SUM_CELLS = 4_000_000
_MOST_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Resampler:
    rows: Rows
    effects: Effects | None
    null_basis: Columns
    residual: Columns
    bases: list[Columns]
    ranks: list[int]

    @staticmethod
    def of(rows: Rows, effects: Effects | None, null: NullFit, bases: Sequence[Combination]) -> Resampler:
        ranks = [basis.width for basis in bases]
        cells = rows.n * (sum(ranks) + null.basis.width + _MOST_AT_ONCE)
        if cells <= HELD_CELLS and not rows.workers.is_remote:
            rows = rows.in_memory()
        kept = [rows.keep(basis) for basis in bases]
        return Resampler(rows, effects, rows.keep(null.basis), rows.keep(null.residual), kept, ranks)

    def split(self, counts: Sequence[int]) -> list[Resampler]:
        """One for each run of bases."""
        runs = (slice(*bounds) for bounds in pairwise(accumulate(counts, initial=0)))
        return [replace(self, bases=self.bases[run], ranks=self.ranks[run]) for run in runs]

    def at_once(self, *, with_meats: bool = True) -> int:
        """How many outcomes to handle together, so that their sums stay small."""
        meats = sum(r * (r + (self.rows.cluster_codes or 0)) for r in self.ranks) if with_meats else 0
        return max(1, min(_MOST_AT_ONCE, _SUM_CELLS // (1 + meats + sum(self.rows.effect_levels))))

    def refit(self, errors: Columns, count: int) -> Columns:
        """M_W errors: the residuals of the null fitted to each of `count` outcomes."""
        errors = self.rows.keep(errors)
        if self.effects:
            [(errors, _)] = self.effects.remove(self.rows, [errors], count)
        explained = self.rows.total("Refitting", partial(_cross_product, self.null_basis, errors), count)
        return self.rows.keep(_Residuals(errors, self.null_basis, explained))

    def scores(self, residuals: Columns, count: int) -> list[Scores]:
        return score_sums(self.rows, self.bases, residuals, max(count, *self.ranks))


@dataclass(frozen=True, eq=False)
class _Residuals:
    errors: Columns
    null_basis: Columns
    explained: Array

    def __call__(self, batch: Batch) -> Array:
        fitted = self.null_basis(batch) @ self.explained
        return np.subtract(self.errors(batch), fitted, out=fitted)


def _cross_product(left: Columns, right: Columns, batch: Batch) -> Array:
    return left(batch).T @ right(batch)


def statistics(scores: Sequence[Scores], statistic: str) -> Array:
    """(candidates, outcomes)."""
    return np.array([each.xi() if statistic == "robust" else each.leave_out() for each in scores])
