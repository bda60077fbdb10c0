"""The flexible model of an average effect: controls that suit the focus as well as the outcome, and a curve in it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semispec.analysis.null.fit import FittedNull, fit_null
from semispec.analysis.post_estimation.effect.changes import Change, Slope, moving
from semispec.engine.linalg.absorb import effects_of
from semispec.engine.linalg.factor import ZERO, Factor, factorize, regressed
from semispec.engine.linalg.svd import svd
from semispec.engine.nulls.series_length import ROWS_PER_COLUMN
from semispec.engine.stream.batch import Array, Batch, Codes, Columns
from semispec.errors import ModelError
from semispec.spec.expr import Expr
from semispec.spec.products import Product, TooWideError
from semispec.spec.terms import Smooth, Term
from semispec.terms.pieces import Block

_SQUARE = 3  # the length of the shortest curve
_VALUES_PER_TERM = 3  # a series that passes through every value has wild slopes there


@dataclass(frozen=True)
class Controlled:
    """The null with controls at the length that suits the outcome. `plainer` controls are left to try."""

    controls: Sequence[Term]
    fitted: FittedNull | None
    plainer: Sequence[Sequence[Term]]


def flexible_models(null: FittedNull, focus: Product, change: Change, start: Controlled) -> Iterator[FittedNull]:
    """Those that can be fitted, from the richest to the plainest."""
    known = start.fitted or null
    curves = _curves(known, change)
    for offered in [start.controls, *start.plainer]:
        controls = [_shortened(known, term) for term in offered if not moving(null, change, term)]
        with suppress(TooWideError):
            controls, length = _for_the_focus(null, focus, change, controls, known.a_n)
            for a_n, curve in dict.fromkeys([(length, curves[0]), *((known.a_n, curve) for curve in curves)]):
                setting = null.with_terms([*null.model.null, *controls, *curve])
                is_same = a_n == known.a_n or not null.chooses_length_of(setting.model.null)
                if is_same and setting.model.null == known.model.null:
                    yield known
                    continue
                try:
                    fitted = fit_null(replace(setting, series_lengths=[a_n]))
                except ModelError:
                    continue
                if fitted.user_fit.m_n < null.data.rows.n:
                    yield fitted


def _longest(null: FittedNull, x: Expr) -> int:
    """A long series in a variable that tells a few clusters apart fits their errors, which GCV takes for a gain."""
    sample, longest = null.data.rows.sample, null.series_lengths[-1]
    values = (null.data.sample(x) - null.data.mean(x)) / null.data.numbers(x).magnitude
    for clusters in null.dependence.partitions:
        counts, sums = (np.bincount(clusters.codes(sample), each) for each in (None, values))
        between = np.sum(sums**2 / np.maximum(counts, 1))
        if ROWS_PER_COLUMN * longest * between > clusters.size * (values @ values):
            longest = max(_SQUARE, int(clusters.size * (values @ values) / between / ROWS_PER_COLUMN))
    return min(longest, null.series_lengths[-1])


def _shortened(known: FittedNull, control: Term) -> Term:
    if not control.smooth or (longest := _longest(known, control.smooth.variables[0])) == known.series_lengths[-1]:
        return control
    return control.with_smooth(replace(control.smooth, a_n=(min(longest, known.a_n),)))


def _curves(known: FittedNull, change: Change) -> list[tuple[Term, ...]]:
    """The series in the focus itself, and shorter ones. An endogenous focus would need instruments for one."""
    if not isinstance(change, Slope) or known.model.is_endogenous(change.variable):
        return [()]
    x = change.variable
    most = max(_SQUARE, min(known.data.numbers(x).distinct // _VALUES_PER_TERM, _longest(known, x)))
    lengths = list(dict.fromkeys(min(length, most) for length in known.series_lengths))
    chosen = lengths[0]
    if len(lengths) > 1:
        series = [Block(tuple(known.expander.series(Smooth((x,)), (x,), length)), Term(())) for length in lengths]
        chosen = lengths[_best_series(known, series)]
    return [(Term((Smooth((x,), (length,)),)),) for length in dict.fromkeys([chosen, lengths[0], min(chosen, _SQUARE)])]


def _best_series(known: FittedNull, series: Sequence[Block]) -> int:
    """By what each explains of the residuals, which takes one pass in any family."""
    fit, first = known.user_fit, len(known.layout.leading)
    [design] = known.fitter.designs([[*known.layout.leading, *series]])
    [factor] = factorize(fit.rows, fit.effects, [partial(_side_by_side, design, fit.solution.residual)])
    bounds = design.stack.bounds
    spans = (
        np.r_[: bounds[first], start:stop] for start, stop in zip(bounds[first:], bounds[first + 1 :], strict=False)
    )
    return _least_gcv(known, [_left_over(factor, span, np.array([bounds[-1]])) for span in spans])


def _side_by_side(left: Columns, right: Columns, batch: Batch) -> Array:
    return np.vstack([left(batch).T, right(batch).T]).T


def _for_the_focus(
    null: FittedNull, focus: Product, change: Change, controls: list[Term], least: int
) -> tuple[list[Term], int]:
    """Without any control that spans the focus, and at the length that explains the focus best, if that is longer.

    A confounder can bend the focus much and the outcome too little to be seen (Belloni, Chernozhukov and Hansen, 2014).
    """
    if not controls and not null.is_chosen:
        return controls, least
    stages = _FocusStage.at_each_length(null, focus, change, controls, least)
    if spanning := stages[least].spanning(controls):
        return _for_the_focus(null, focus, change, [term for term in controls if term != spanning], least)
    usable = {length: stage for length, stage in stages.items() if length == least or not stage.spanning(controls)}
    fits = [_left_over(stage.factor, stage.others, stage.targets) for stage in usable.values()]
    return controls, list(usable)[_least_gcv(null, fits)]


@dataclass(frozen=True, eq=False)
class _FocusStage:
    """The regression of the focus, or of its instruments, on the exogenous terms that do not change with it."""

    factor: Factor
    parts: Sequence[Term]  # of each of `others`
    targets: Codes

    @property
    def others(self) -> Codes:
        return np.arange(len(self.parts))

    @staticmethod
    def at_each_length(
        null: FittedNull, focus: Product, change: Change, controls: Sequence[Term], least: int
    ) -> dict[int, _FocusStage]:
        expander, has_endogenous = null.with_terms([*null.model.null, *controls]).expander, null.model.has_endogenous
        models: dict[int, list[Block]] = {}
        for length in [least, *(length for length in null.series_lengths if length > least)]:
            try:
                layout = expander.null(length)
            except TooWideError:
                if not models:
                    raise
                break
            own = (
                layout.instruments
                if has_endogenous(focus.term)
                else [layout.blocks[1 + layout.parametric.index(focus)]]
            )
            others = [b for b in layout.blocks if not moving(null, change, b.part) and not has_endogenous(b.part)]
            if [*others, *own] not in models.values():
                models[length] = [*others, *own]
        designs, stages = null.fitter.designs(list(models.values())), {}
        effects = null.user_fit.effects if null.user_fit.rows is null.data.rows else effects_of(null.data.rows)
        for (length, blocks), design, factor in zip(
            models.items(), designs, factorize(null.data.rows, effects, designs), strict=True
        ):
            widths = np.diff(design.stack.bounds)[: -len(own)]
            parts = [block.part for block, width in zip(blocks, widths, strict=False) for _ in range(width)]
            stages[length] = _FocusStage(factor, parts, np.arange(len(parts), len(factor.lengths)))
        return stages

    def spanning(self, controls: Sequence[Term]) -> Term | None:
        """The control that does most to leave nothing of the focus, beyond what the null's own terms take."""
        root, is_added = self.factor.root, np.array([part in controls for part in self.parts])
        own = regressed(root[:, self.others[~is_added]], root[:, self.targets])[0]
        directions, values, _ = svd(own)
        left, weights, _ = regressed(root[:, self.others], directions[:, values >= ZERO] * values[values >= ZERO])
        if not left.size:
            return None
        _, values, right = svd(left)
        if values[-1] >= ZERO:
            return None
        return self.parts[int(np.argmax(np.abs(weights @ right[-1]) * is_added))]


def _left_over(factor: Factor, regressors: Codes, targets: Codes) -> tuple[float, int]:
    left, _, rank = regressed(factor.root[:, regressors], factor.root[:, targets])
    return float(np.sum(left**2)), rank


def _least_gcv(null: FittedNull, fits: Sequence[tuple[float, int]]) -> int:
    """Each fit is a sum of squares and a rank. Past the first, one needs five rows for each column."""
    n, absorbed = null.data.rows.n, null.user_fit.m_n - null.user_fit.rank
    scores = [
        rss / (n - absorbed - rank) ** 2 if n >= ROWS_PER_COLUMN * rank and absorbed + rank < n else np.inf
        for rss, rank in fits
    ]
    return int(np.argmax(np.array(scores) <= min(scores) * (1 + 1e-10)))
