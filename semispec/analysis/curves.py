"""The null's unknown functions as fitted, on a grid."""

from collections.abc import Iterator, Mapping

import numpy as np

from semispec.analysis.run import Analysis
from semispec.engine.stream.batch import Array, Batch
from semispec.result.pictures import Band
from semispec.spec.expr import Expr, as_term
from semispec.spec.products import Product

_GRID = 120
_MOST_LINES = 4


def fitted_bands(analysis: Analysis, each: Product, variable: Expr) -> tuple[str, list[Band]]:
    """What is plotted against `variable`, and one band for each level or each value of a second argument."""
    null, data = analysis.null, analysis.null.data
    numbers, sample = data.numbers(variable), data.sample(variable)
    is_discrete = numbers.distinct <= max(12, null.a_n)  # between its values, nothing is known
    grid = numbers.lowest if is_discrete else np.linspace(numbers.lowest[0], numbers.highest[-1], _GRID)
    typical = {key: float(np.quantile(values, 0.5, method="lower")) for key, values in data.rows.sample.values.items()}

    def design(points: Array, held: Mapping[str, float]) -> Array:
        values = {key: np.full(len(points), value) for key, value in {**typical, **held}.items()}
        return null.design(Batch(0, len(points), {**values, str(variable): points}))[:, :-1]

    outcome = as_term(null.model.outcome)
    multipliers = each.monomial.ordered_powers()
    bands = []
    for label, held in _lines(analysis, each, variable):
        if len(multipliers) == 1 and multipliers[0][0] != variable:
            key, width = str(multipliers[0][0]), float(np.ptp(data.sample(multipliers[0][0]))) or 1.0
            ends = [typical[key] - width * 1e-4, typical[key] + width * 1e-4]
            low, high = (design(grid, {**held, key: end}) for end in ends)
            quantity, contrasts = f"slope of {outcome} in {key}", (high - low) / (ends[1] - ends[0])
        else:
            # The level is the constant's, or the fixed effects'. So show the distance from the average.
            reference = design(np.quantile(sample, np.linspace(0.005, 0.995, 100), method="lower"), {})
            quantity, contrasts = f"{outcome}, centred", design(grid, held) - reference.mean(axis=0)
        known = np.where(null.fit.solution.identifies(contrasts), null.fit.unit, np.nan)
        errors = null.fit.standard_errors(contrasts, analysis.null_meat)
        bands.append(Band(label, grid, known * (contrasts @ null.fit.solution.coefficients), known * errors))
    return quantity, bands


def _lines(analysis: Analysis, each: Product, variable: Expr) -> Iterator[tuple[str, dict[str, float]]]:
    data = analysis.null.data
    others = [other for other in (each.smooth.variables if each.smooth else ()) if other != variable]
    if categories := each.monomial.ordered_categories():
        levels, sample = data.levels(categories[0]), data.sample(categories[0])
        commonest = np.argsort([-np.sum(sample == value) for value in levels.values], kind="stable")
        for index in sorted(commonest[:_MOST_LINES]):
            yield f"{categories[0]} = {levels.names[index]}", {str(categories[0]): levels.values[index]}
    elif others:
        for value in np.unique(np.quantile(data.sample(others[0]), [0.25, 0.5, 0.75], method="lower")):
            yield f"{others[0]} = {value:.4g}", {str(others[0]): value}
    else:
        yield "", {}
