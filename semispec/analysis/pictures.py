"""Gathering what the pictures show, in one more pass over the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semispec.analysis.curves import fitted_bands
from semispec.analysis.explain import parts_of
from semispec.analysis.run import Analysis
from semispec.engine.scores import Probe
from semispec.engine.stream.batch import Array, Batch, Codes, Columns
from semispec.result.pictures import Band, BinnedResiduals, FittedFunction, HeatMap, NullDistribution, Picture
from semispec.sample.dataset import Dataset
from semispec.spec.expr import Expr, as_term
from semispec.spec.products import products_of
from semispec.spec.terms import Term

_MOST_PANELS = 8  # of each kind
_FEWEST_ROWS = 5


@dataclass(frozen=True)
class _Bins:
    key: str
    cuts: Array  # a value goes to the first bin whose cut it does not exceed

    @property
    def count(self) -> int:
        return len(self.cuts) + 1

    def of(self, batch: Batch) -> Codes:
        return np.searchsorted(self.cuts, batch.values[self.key])


def gather_pictures(analysis: Analysis) -> list[Picture]:
    data = analysis.null.data
    # The strongest parts pick the variables and the interaction to show.
    ranked = analysis.parts
    if not any(ranked):
        ranked = parts_of(analysis.examination)
    parts = sorted((part for own in ranked for part in own), key=lambda part: part.strength)
    terms = [*(part.term for part in parts), *analysis.null.model.null]
    bases = dict.fromkeys(base for each in products_of(terms, data.is_categorical) for base in each.bases)
    numeric = [base for base in bases if data.numbers(base).distinct > 2][:_MOST_PANELS]
    heat_map = next(filter(None, (_heat_map(analysis, part.term) for part in parts)), None)
    return [
        *_fitted_functions(analysis),
        *_binned_residuals(analysis, numeric),
        *filter(None, [heat_map]),
        *_null_distributions(analysis),
    ]


def _quantile_bins(data: Dataset, variable: Expr, most: int) -> _Bins:
    numbers = data.numbers(variable)
    if numbers.distinct <= most:
        return _Bins(str(variable), numbers.lowest[:-1])
    cuts = np.unique(np.quantile(data.sample(variable), np.arange(1, most) / most, method="lower"))
    return _Bins(str(variable), cuts[cuts < numbers.highest[-1]])


def _fitted_functions(analysis: Analysis) -> list[FittedFunction]:
    data = analysis.null.data
    wanted = [
        (each, variable)
        for each in analysis.null.expander.null_products
        for variable in (each.smooth.variables if each.smooth else ())
        if data.numbers(variable).distinct > 1
    ]
    edges = []
    for _, variable in wanted:
        numbers = data.numbers(variable)
        low, high = numbers.lowest[0], numbers.highest[-1]
        is_whole = high - low < 100 and np.all(numbers.lowest == np.round(numbers.lowest))
        edges.append(np.arange(low - 0.5, high + 1) if is_whole else np.linspace(low, high, 41))
    bins = [_Bins(str(variable), own[1:-1]) for (_, variable), own in zip(wanted, edges, strict=True)]
    counts = data.rows.total("Pictures", partial(_counts, bins), 16) if bins else []
    return [
        FittedFunction(str(each.term), str(variable), *fitted_bands(analysis, each, variable), own, count)
        for (each, variable), own, count in zip(wanted, edges, counts, strict=True)
    ]


def _binned_residuals(analysis: Analysis, variables: Sequence[Expr]) -> list[BinnedResiduals]:
    null, data = analysis.null, analysis.null.data
    bins = [_quantile_bins(data, variable, min(20, max(4, data.rows.n // 30))) for variable in variables]
    residuals = null.fit.residuals
    sums = data.rows.total("Pictures", partial(_bin_sums, bins, residuals.columns), 64)
    weights = [np.maximum(own[1], 1e-300) for own in sums]
    means = [own[3] / weight for own, weight in zip(sums, weights, strict=True)]
    probes = [
        [Probe(_Deviations(own, residuals.columns, mean), own.count)] for own, mean in zip(bins, means, strict=True)
    ]
    scores = null.dependence.scores(replace(residuals, columns=_ones), probes)
    panels = []
    for variable, (rows, _, position, _), weight, mean, [own] in zip(
        variables, sums, weights, means, scores, strict=True
    ):
        shown, error = rows >= _FEWEST_ROWS, np.sqrt(np.maximum(own.diagonal[0], 0)) / weight
        band = Band("", (position / weight)[shown], null.fit.unit * mean[shown], null.fit.unit * error[shown])
        panels.append(BinnedResiduals(str(variable), as_term(null.model.outcome), band))
    return panels


def _heat_map(analysis: Analysis, term: Term) -> HeatMap | None:
    null, data = analysis.null, analysis.null.data
    each = products_of([term], data.is_categorical)[0]
    variables = list(dict.fromkeys([*each.bases, *each.monomial.ordered_categories()]))
    if len(variables) != 2 or any(data.level_count(variable) < 2 for variable in variables):
        return None
    axes, ticks = [], []
    for variable in variables:
        if variable in each.monomial.categories:
            levels = data.levels(variable)
            axes.append(_Bins(str(variable), np.sort(levels.values)[:-1]))
            ticks.append([levels.names[index] for index in np.argsort(levels.values)])
        else:
            axes.append(_quantile_bins(data, variable, min(7, max(3, int((data.rows.n / 20) ** 0.5)))))
            cuts = [f"{cut:.{_digits(axes[-1].cuts)}g}" for cut in axes[-1].cuts]
            ticks.append([*(f"≤ {cut}" for cut in cuts), f"> {cuts[-1]}"])
    rows, weight, total = data.rows.total("Pictures", partial(_cell_sums, axes, null.fit.solution.residual), 64)
    means = np.where(rows >= _FEWEST_ROWS, null.fit.unit * total / np.maximum(weight, 1e-300), np.nan)
    names = (axes[0].key, axes[1].key)
    shape = (axes[0].count, axes[1].count)
    return HeatMap(str(term), as_term(null.model.outcome), names, (ticks[0], ticks[1]), means.reshape(shape))


def _digits(values: Array) -> int:
    """Enough to tell the values apart, and to write ordinary ones without an exponent."""
    least = int(np.clip(np.log10(np.abs(values).max() + 1) + 1, 3, 9))
    return next(d for d in range(least, 18) if len({f"{value:.{d}g}" for value in values}) == len(values))


def _null_distributions(analysis: Analysis) -> list[NullDistribution]:
    return [
        NullDistribution(
            test.name,
            test.statistic,
            answer.value,
            min(answer.statistic.ranks) if "chi2" in answer.p_values else None,
            answer.draws,
        )
        for test, answer in zip(analysis.result.tests, analysis.answers, strict=True)
    ]


def _weights_and_scores(residual: Columns, batch: Batch) -> tuple[Array, Array]:
    roots = batch.weighted(np.ones((batch.size, 1)))[:, 0]
    return roots**2, roots * residual(batch)[:, 0]


def _counts(bins: Sequence[_Bins], batch: Batch) -> list[Array]:
    return [np.bincount(own.of(batch), minlength=own.count).astype(float) for own in bins]


def _bin_sums(bins: Sequence[_Bins], residual: Columns, batch: Batch) -> list[Array]:
    weights, scores = _weights_and_scores(residual, batch)
    results = []
    for own in bins:
        codes, addends = own.of(batch), (None, weights, weights * batch.values[own.key], scores)
        results.append(np.array([np.bincount(codes, addend, own.count) for addend in addends], float))
    return results


@dataclass(frozen=True, eq=False)
class _Deviations:
    """Each row's weighted distance from its bin's mean, in that bin's column."""

    bins: _Bins
    residual: Columns
    means: Array

    def __call__(self, batch: Batch) -> Array:
        (weights, scores), codes = _weights_and_scores(self.residual, batch), self.bins.of(batch)
        matrix = np.zeros((batch.size, self.bins.count))
        matrix[np.arange(batch.size), codes] = scores - weights * self.means[codes]
        return matrix


def _ones(batch: Batch) -> Array:
    return np.ones((batch.size, 1))


def _cell_sums(axes: Sequence[_Bins], residual: Columns, batch: Batch) -> Array:
    first, second = axes
    cells = first.of(batch) * second.count + second.of(batch)
    addends = (None, *_weights_and_scores(residual, batch))
    return np.array([np.bincount(cells, addend, first.count * second.count) for addend in addends], float)
