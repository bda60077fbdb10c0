"""Fitting the null, at the size that the data choose."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from semispec.analysis.levels import informative_clusters
from semispec.engine.absorb import Effects
from semispec.engine.census import Census, absorbed_levels, cluster_levels, take_census
from semispec.engine.factor import factorize
from semispec.engine.projection import NullFit, fit_null
from semispec.engine.selection import choose_null, size_grid
from semispec.errors import ModelError
from semispec.features.dataset import Dataset
from semispec.features.design import Design
from semispec.features.expansion import Expander, NullBlocks
from semispec.features.learner import Learner
from semispec.features.pieces import Block, Power
from semispec.features.products import TooWideError
from semispec.spec.expr import as_term
from semispec.spec.model import Spec
from semispec.spec.terms import Term


@dataclass(frozen=True)
class FittedNull:
    """The null, and everything that testing it needs."""

    spec: Spec
    data: Dataset
    expander: Expander
    learner: Learner
    effects: Effects | None
    census: Census  # of the absorbed levels
    sizes: list[int]  # the a_n on offer: one, unless it is auto
    a_n: int
    layout: NullBlocks
    design: Design  # [W y]
    fit: NullFit
    unit: float  # of the engine's outcome, in the user's units

    def chooses_size_of(self, terms: Iterable[Term]) -> bool:
        return self.spec.a_n == "auto" and any(term.smooth and not term.smooth.a_n for term in terms)

    @property
    def is_chosen(self) -> bool:
        return self.chooses_size_of(self.data.model.null)


def fit(data: Dataset, spec: Spec) -> FittedNull:
    n, outcome = data.rows.n, data.model.outcome
    expander, learner = Expander(data, spec), Learner(data)
    sizes = size_grid(n) if spec.a_n == "auto" else [spec.a_n]
    layouts = {sizes[0]: expander.null(sizes[0])}
    with suppress(TooWideError):
        for size in sizes[1:]:
            if (layout := expander.null(size)) not in layouts.values() and _width(layout) < n:
                layouts[size] = layout
    effects = Effects(data.rows) if data.model.absorb else None
    outcome_block = Block((Power(outcome, 1, centred=True),), Term(()))
    designs = learner.designs([[*layout.blocks, outcome_block] for layout in layouts.values()])
    fits = [fit_null(factor, effects.rank if effects else 0) for factor in factorize(data.rows, effects, designs)]
    best = choose_null(fits, n, spec.criterion)
    a_n = list(layouts)[best]
    if data.numbers(outcome).distinct == 1 and n > 1:
        raise ModelError(
            f"The outcome {as_term(outcome)} is the same in every row, so the null fits exactly.",
            "check the outcome and the filter.",
        )
    if fits[best].m_n < n and _is_exact(fits[best], data, learner):
        raise ModelError(
            f"The null fits {as_term(outcome)} exactly, so there are no residuals to test.",
            "remove the term that the outcome is computed from.",
        )
    census = take_census(data.rows, absorbed_levels(data.rows), cluster_levels(data.rows))
    for count in informative_clusters(data, expander.null_products):
        data = replace(data, rows=replace(data.rows, n_clusters=max(1, count)))
    unit = 1 / float(learner.newton(outcome, 1).scales[0] or 1.0)
    return FittedNull(
        spec, data, expander, learner, effects, census, sizes, a_n, layouts[a_n], designs[best], fits[best], unit
    )


def _width(layout: NullBlocks) -> int:
    return sum(block.width for block in layout.blocks)


def _is_exact(null: NullFit, data: Dataset, learner: Learner) -> bool:
    """Far from the origin, residuals can be the outcome's own rounding and yet not small beside its spread."""
    outcome = data.model.outcome
    rounding = np.spacing(abs(data.mean(outcome))) * learner.newton(outcome, 1).scales[0]
    return null.is_exact or bool(null.rss <= data.rows.n * rounding**2)
