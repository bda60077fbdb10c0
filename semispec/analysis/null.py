"""Fitting the null, at the size that the data choose."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, fields

import numpy as np

from semispec.analysis.candidates import Candidate, Measurer
from semispec.analysis.levels import informative_clusters
from semispec.design.learner import Learner
from semispec.design.matrices import Design
from semispec.engine.dependence import DEPENDENCES
from semispec.engine.dependence.base import Dependence
from semispec.engine.nulls import NULLS
from semispec.engine.nulls.fit import Fit, Problem
from semispec.engine.nulls.sizes import choose_null, size_grid
from semispec.engine.stream.census import Census, absorbed_levels, cluster_levels, take_census
from semispec.errors import ModelError
from semispec.sample.dataset import Dataset
from semispec.sample.model import Model
from semispec.spec.expr import Expr, as_term
from semispec.spec.model import Spec
from semispec.spec.products import TooWideError
from semispec.spec.terms import Term
from semispec.terms.expansion import Expander, NullBlocks
from semispec.terms.pieces import Block, Power


@dataclass(frozen=True)
class Setting:
    """A model on a data set, before anything is fitted."""

    spec: Spec
    model: Model
    data: Dataset
    expander: Expander
    learner: Learner
    dependence: Dependence
    census: Census  # of the absorbed levels
    sizes: list[int]  # the a_n on offer: one, unless it is auto

    def chooses_size_of(self, terms: Iterable[Term]) -> bool:
        return self.spec.a_n == "auto" and any(term.smooth and not term.smooth.a_n for term in terms)


@dataclass(frozen=True)
class FittedNull(Setting):
    a_n: int
    layout: NullBlocks
    design: Design  # [W y]
    fit: Fit
    measurer: Measurer

    @property
    def is_chosen(self) -> bool:
        return self.chooses_size_of(self.model.null)

    def candidate(self, terms: Iterable[Term], a_n: int, *, refining: bool = False) -> Candidate:
        return Candidate(a_n, tuple(self.expander.alternative(terms, a_n, self.layout, refining=refining)))


def set_up(data: Dataset, spec: Spec) -> Setting:
    rows, model = data.rows, data.model_of(spec)
    expander = Expander(data, model, spec)
    counts = informative_clusters(data, expander.null_products)
    dependence = DEPENDENCES["clusters" if counts else "rows"](rows, [max(1, count) for count in counts])
    census = take_census(rows, absorbed_levels(rows), cluster_levels(rows))
    sizes = size_grid(rows.n) if spec.a_n == "auto" else [spec.a_n]
    return Setting(spec, model, data, expander, Learner(data), dependence, census, sizes)


def fit_null(setting: Setting) -> FittedNull:
    data, learner, outcome = setting.data, setting.learner, setting.model.outcome
    n, layouts = data.rows.n, _layouts(setting)
    if data.numbers(outcome).distinct == 1 and n > 1:
        raise ModelError(
            f"The outcome {as_term(outcome)} is the same in every row, so the null fits exactly.",
            "check the outcome and the filter.",
        )
    outcome_block = Block((Power(outcome, 1, centred=True),), Term(()))
    designs = learner.designs([[*layout.blocks, outcome_block] for layout in layouts.values()])
    unit = 1 / float(learner.newton(outcome, 1).scales[0] or 1.0)
    fits = NULLS["linear"](Problem(data.rows, designs, unit))
    best = choose_null(fits, n, setting.spec.criterion)
    fit, (a_n, layout) = fits[best], list(layouts.items())[best]
    if fit.m_n < n and _is_exact(fit, data, outcome):
        raise ModelError(
            f"The null fits {as_term(outcome)} exactly, so there are no residuals to test.",
            "remove the term that the outcome is computed from.",
        )
    shared = {field.name: getattr(setting, field.name) for field in fields(Setting)}
    measurer = Measurer(fit, learner, layout.blocks)
    return FittedNull(**shared, a_n=a_n, layout=layout, design=designs[best], fit=fit, measurer=measurer)


def _layouts(setting: Setting) -> dict[int, NullBlocks]:
    smallest, *larger = setting.sizes
    layouts = {smallest: setting.expander.null(smallest)}
    with suppress(TooWideError):
        for size in larger:
            layout = setting.expander.null(size)
            if layout not in layouts.values() and _width(layout) < setting.data.rows.n:
                layouts[size] = layout
    return layouts


def _width(layout: NullBlocks) -> int:
    return sum(block.width for block in layout.blocks)


def _is_exact(fit: Fit, data: Dataset, outcome: Expr) -> bool:
    """Far from the origin, residuals can be the outcome's own rounding and yet not small beside its spread."""
    rounding = np.spacing(abs(data.mean(outcome))) / fit.unit
    return fit.is_exact or bool(fit.rss <= data.rows.n * rounding**2)
