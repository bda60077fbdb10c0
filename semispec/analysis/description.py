"""The null in words and numbers: its coefficients, its variables, and what was left untested."""

import math
from collections.abc import Iterator

import numpy as np

from semispec.analysis.alternatives import Plan
from semispec.analysis.levels import within_clusters
from semispec.analysis.null import FittedNull
from semispec.bases import BASES
from semispec.bases.spline import DEGREES
from semispec.design.contrasts import parametric_contrasts
from semispec.engine.stream.batch import Array
from semispec.engine.stream.census import absorbed_levels, are_nested, cluster_levels
from semispec.result import Coefficient, Variable
from semispec.spec.expr import Column, Expr, as_term
from semispec.spec.products import Monomial, Product, products_of
from semispec.spec.terms import Smooth
from semispec.terms.defaults import null_variables
from semispec.terms.expansion import order_of
from semispec.text import Notice, counted, listing

_FEW_VALUES = 12


def coefficients(null: FittedNull, meat: Array) -> list[Coefficient]:
    """`meat` is that of the null's own basis."""
    fit = null.fit
    contrasts = parametric_contrasts(null.layout, null.design.stack.bounds, null.data, null.learner)
    correction = _small_sample_factor(null)
    with np.errstate(all="ignore"):  # a high power of large numbers has no coefficient that fits a float
        sizes = np.abs(contrasts.matrix).max(axis=1, initial=0)
        unit = contrasts.matrix / sizes[:, None]
        estimates = fit.unit * sizes * (unit @ fit.solution.coefficients)
        errors = fit.unit * sizes * math.sqrt(correction) * fit.standard_errors(unit, meat)
        known = fit.solution.identifies(unit) & np.isfinite(estimates) & np.isfinite(errors)
    return [
        Coefficient(term=name, estimate=estimate if ok else None, std_error=error if ok else None)
        for name, estimate, error, ok in zip(contrasts.names, estimates, errors, known, strict=True)
    ]


def _small_sample_factor(null: FittedNull) -> float:
    """HC1, or with clusters the factor of fixest and reghdfe, which count no singleton and no nested effect."""
    rows, fit, census = null.data.rows, null.fit, null.census
    if not census.clusters:
        return rows.n / (rows.n - fit.m_n)
    n, count = rows.n - census.singletons, census.clusters[0]
    freedom = rows.n - fit.m_n
    nested = are_nested(rows, absorbed_levels(rows), cluster_levels(rows)[0])
    if any(nested):
        others = sum(levels - 1 for levels, is_nested in zip(census.levels, nested, strict=True) if not is_nested)
        freedom = max(freedom, n - fit.rank - 1 - others)
    return count / (count - 1) * (n - 1) / freedom


def variables(null: FittedNull) -> list[Variable]:
    data, model = null.data, null.model
    uses: dict[Expr, list[str]] = {}
    for each in null.expander.null_products:
        for variable, use in _uses(null, each):
            uses.setdefault(variable, []).append(use)
    for each in products_of(model.terms(), data.is_categorical):
        for variable in [*each.bases, *each.monomial.ordered_categories()]:
            kind = counted(data.level_count(variable), "level") if variable in each.monomial.categories else "numeric"
            uses.setdefault(variable, [f"{kind}, in the alternative only"])
    for column in model.absorb:
        uses.setdefault(column, []).append(f"fixed effects, {counted(data.level_count(column), 'level')}")
    if model.cluster:
        uses.setdefault(model.cluster, []).append(counted(null.dependence.units, "cluster"))
    if model.weights:
        uses.setdefault(model.weights, []).append("weights")
    return [Variable(name=as_term(variable), treatment="; ".join(dict.fromkeys(how))) for variable, how in uses.items()]


def _uses(null: FittedNull, each: Product) -> Iterator[tuple[Expr, str]]:
    data, monomial = null.data, each.monomial
    is_alone = len(monomial.variables()) == 1 and not each.smooth
    within = f"in {each.term}"
    for variable, power in monomial.ordered_powers():
        form = DEGREES.get(power, f"power {power}") if is_alone else within
        yield variable, "the same in every row" if data.numbers(variable).distinct == 1 else form
    for category in monomial.ordered_categories():
        yield category, f"dummies for {counted(data.level_count(category), 'level')}" if is_alone else within
    for variable in each.smooth.variables if each.smooth else ():
        assert each.smooth
        [series] = null.expander.series(each.smooth, (variable,), null.a_n)
        size, basis = series.size, BASES[series.basis].words(series.degree)
        how = ", chosen" if null.is_chosen and not each.smooth.a_n else ""
        place = "" if not monomial and len(each.smooth.variables) == 1 else f" {within}"
        yield variable, f"unknown function{place} ({basis}, a_n = {size}{how})"


def not_tested(null: FittedNull, plan: Plan) -> list[str]:
    data = null.data
    terms = [term for alternative in plan.alternatives for term in alternative.terms]
    products = products_of(terms, data.is_categorical)
    items = ["variables that the spec does not name"]
    unknown = [str(Smooth(term.smooth.variables)) for term in null.model.null if term.smooth]
    if unknown:
        items.append(f"the shape of {listing(dict.fromkeys(unknown), 4)}, which the null leaves free")
    numeric, groups = null_variables(data, null.expander)
    if null.model.alternatives:
        items.append("any departure outside the alternative" + "s" * (len(plan.alternatives) > 1))
    elif numeric and groups:
        items.append("curvature that differs between groups")
        items += ["interactions between dummies"] * (len(groups) > 1)
    if not null.model.alternatives and len(numeric) > 2 and not plan.given_up:
        joint = max((order_of(each.smooth) for each in products if each.smooth), default=0)
        items.append(f"interactions of three or more variables{' beyond plain products' * (joint > 2)}")
    tested = list(dict.fromkeys(c for each in products for c in each.monomial.ordered_categories()))
    if blind := within_clusters(data, tested):
        items.append(f"differences between the levels of {listing(map(as_term, blind))}, as each lies in one cluster")
    return [*items, *plan.given_up]


def term_warnings(null: FittedNull) -> Iterator[Notice]:
    data, unknowns = null.data, null.expander.unknowns
    for each in null.expander.null_products:
        if each.smooth and each.monomial.powers and not unknowns.cover(Monomial(), each.smooth.variables):
            alone = Smooth(each.smooth.variables)
            yield Notice(
                "no_main_effect",
                f"The null has {each.term} but not {alone}, so the result depends on where the multiplier is zero. "
                f"Add {alone} unless that is meant.",
            )
    if null.model.alternatives:
        return
    bare = null.model.bare_columns()
    for variable in null_variables(data, null.expander)[0]:
        values = data.numbers(variable).lowest
        is_linear = isinstance(variable, Column) and variable in bare and not unknowns.cover(Monomial(), [variable])
        if is_linear and len(values) <= _FEW_VALUES and np.all(values == np.round(values)):
            yield Notice(
                "few_values",
                f"{variable} takes only {len(values)} whole values and enters as a number. "
                f"If they are categories, write C({variable}).",
            )
