"""A fit as a table and the keys of a spec."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from semispec.api.fits.fitted import Fitted, FitTerm, Values
from semispec.api.fits.frames import Columns
from semispec.api.fits.terms import Translator
from semispec.engine.stream.batch import Array
from semispec.errors import SpecError
from semispec.spec.expr import Apply, Column, as_term, columns_in
from semispec.spec.terms import Term, expressions_of, formula_of

_MODEL_KEYS = (
    *("formula", "outcome", "null_terms", "family", "endogenous", "instruments"),
    *("absorb", "weights", "filter", "read"),
)


@dataclass(frozen=True, eq=False)
class Translation:
    table: Any
    model: dict[str, Any]  # the keys that decide the fitted values
    dependence: dict[str, Any]
    terms: dict[FitTerm, list[Term]]
    outcome: Array  # these three are the fit's, with any offset taken out
    means: Array
    weights: Array


def translate(fitted: Fitted) -> Translation:
    _refuse_no_constant(fitted)
    columns, theirs = Columns(fitted.frame), [term for term in [*fitted.terms, *fitted.instruments] if term.factors]
    translator = Translator(columns, theirs)
    terms = {term: translator.terms(term) for term in theirs}

    def ours(some: list[FitTerm]) -> list[Term]:
        return [term for each in some for term in terms.get(each, ())]

    outcome, y, means, weights = (
        translator.outcome(fitted.outcome),
        fitted.outcome.columns[:, 0],
        fitted.means,
        fitted.weights,
    )
    if fitted.offset is not None and fitted.family == "linear":
        outcome = Apply("-", (outcome, Column(columns.add(Values("offset", fitted.offset)))))
        y, means = y - fitted.offset, means - fitted.offset
    elif fitted.offset is not None and fitted.family == "poisson":
        # The rate, weighted by the exposure, has the same scores as the count with its offset.
        exposure = Values("exposure", np.exp(fitted.offset))
        outcome = Apply("/", (outcome, Column(columns.add(exposure))))
        y, means = y / exposure.values, means / exposure.values
        weights = Values("weighted_exposure", weights.values * exposure.values) if weights else exposure
    elif fitted.offset is not None:
        raise SpecError(
            f"A {fitted.family} model cannot be tested with an offset.", "make the offset a regressor, and fit again."
        )
    factors = [factor for term in ours(fitted.endogenous) for factor in term.factors]
    endogenous = [name for factor in factors for expr in expressions_of(factor) for name in columns_in(expr)]
    model = {
        "outcome": as_term(outcome),
        "null_terms": formula_of(ours(fitted.terms)),
        "family": fitted.family,
        "weights": weights and columns.add(weights),
        "absorb": [columns.add(effect) for effect in fitted.effects] or None,
        "endogenous": list(dict.fromkeys(endogenous)) or None,
        "instruments": formula_of(ours(fitted.instruments)) if fitted.instruments else None,
    }
    dependence = {
        "cluster": [columns.add(groups) for groups in fitted.clusters] or (False if fitted.effects else None),
        "time": fitted.time and columns.add(fitted.time),
    }
    row_weights = weights.values if weights else np.ones(len(y))
    return Translation(columns.table(), model, dependence, terms, y, means, row_weights)


def spec_keys(fitted: Fitted, translation: Translation, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """What the overrides go on top of. `cluster` or `time` among them replaces the fit's kind of errors."""
    for key, value in overrides.items():
        if key.partition(".")[0] in _MODEL_KEYS and value != translation.model.get(key):
            raise SpecError(
                f"`{key}` would test another model than the fit.", "fit that model, or give it to run_test."
            )
    keys = {**translation.model, "statistic": "adaptive"}
    if overrides.get("cluster") is not None or overrides.get("time") is not None:
        return keys
    if fitted.other_errors:
        raise SpecError(
            f"The test has no counterpart of the fit's {fitted.other_errors} errors.",
            'say which rows are dependent, as in cluster="firm" or cluster=["firm", "year"].',
        )
    if fitted.time and (keys["weights"] or keys["absorb"]) and "time" not in overrides:
        raise SpecError(
            "Newey–West errors cannot be followed in a fit with weights, an exposure or fixed effects.",
            "give `cluster` a column that groups the rows into long stretches of time.",
        )
    return keys | translation.dependence


def _refuse_no_constant(fitted: Fitted) -> None:
    if fitted.effects or any(not term.factors for term in fitted.terms):
        return
    ones = np.ones(len(fitted.means))
    design = np.column_stack([0 * ones, *(term.columns for term in fitted.terms)])
    design /= np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    if not np.allclose(design @ np.linalg.lstsq(design, ones)[0], 1, rtol=0, atol=1e-8):
        raise SpecError(
            "The fit has no constant (intercept), and the null always has one.",
            "fit again without '- 1' or '0 +', or with sm.add_constant(X).",
        )
