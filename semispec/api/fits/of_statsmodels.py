"""Reading a statsmodels fit."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from semispec.api.fits.fitted import FitFactor, Fitted, FitTerm, Values, frequency_weights, single
from semispec.api.fits.frames import Columns, are_equal, as_frame, other_rows, pandas
from semispec.api.fits.of_formulaic import formulaic_terms
from semispec.engine.stream.batch import Array
from semispec.errors import DataError, SpecError

# By exact class: GEE and GLMGam, for example, descend from GLM and are other estimators.
_MODELS = {"OLS": "linear", "WLS": "linear", "Logit": "logit", "Probit": "probit", "Poisson": "poisson"}
_GLMS = {
    ("Gaussian", "identity"): "linear",
    ("Binomial", "logit"): "logit",
    ("Binomial", "probit"): "probit",
    ("Poisson", "log"): "poisson",
}
_LOG_MEAN = "a Poisson fit has the same mean, exp(x'b), and its test assumes nothing about the variance: test that."


def read_statsmodels(fit: Any, data: Any) -> Fitted:
    if not hasattr(fit, "params") or not hasattr(fit, "model"):
        raise SpecError(f"This {type(fit).__name__} is not a fitted model.", "give what its fit() returns.")
    model = fit.model
    family = _family(model)
    if model.exog is None or model.endog is None:
        raise DataError("The fit has no regressors, or its data was removed.", "fit again, without remove_data().")
    if np.any(getattr(model, "freq_weights", 1) != 1):
        raise frequency_weights()
    if np.ndim(model.endog) > 1:
        raise SpecError("The fit has several outcomes.", "fit and test one at a time.")
    matrix = np.asarray(model.exog, float)
    outcome = single(_outcome_name(model), np.asarray(model.endog, float))
    design = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    if design is None:
        frame, outcome, terms = _from_arrays(model, data, outcome, matrix)
    else:
        frame = _own_frame(model) if data is None else _rows_used(model, as_frame(data))
        terms = _patsy_terms(design, matrix) if hasattr(design, "factor_infos") else formulaic_terms(design, matrix)
    # statsmodels keeps the exposure's logarithm.
    offsets = [each for name in ("offset", "exposure") if (each := getattr(model, name, None)) is not None]
    return Fitted(
        frame,
        family,
        outcome,
        terms,
        np.asarray(model.predict(np.asarray(fit.params)), float),
        weights=_weights(model, frame),
        offset=sum(offsets, np.zeros(len(matrix))) if any(map(np.any, offsets)) else None,
        **_dependence(fit, frame),
    )


def _family(model: Any) -> str:
    name = type(model).__name__
    if name in _MODELS:
        return _MODELS[name]
    is_log = name.startswith(("NegativeBinomial", "GeneralizedPoisson"))
    if name == "GLM":
        family, link = type(model.family).__name__, type(model.family.link).__name__.lower()
        if (family, link) in _GLMS:
            return _GLMS[family, link]
        name, is_log = f"{family} GLM with the {link} link", link == "log"
    fix = "test the same mean with OLS, WLS, Logit, Probit or Poisson, and cluster the errors if rows are dependent."
    raise SpecError(f"The test does not cover the estimator of this fit: {name}.", _LOG_MEAN if is_log else fix)


def _outcome_name(model: Any) -> str:
    """A binomial outcome of two columns is kept as the first one's share."""
    names = model.endog_names
    return f"share of {names[0]}" if isinstance(names, list) else str(names)


def _patsy_terms(design: Any, matrix: Array) -> list[FitTerm]:
    return [
        FitTerm(
            tuple(FitFactor(each.name(), design.factor_infos[each].type == "categorical") for each in term.factors),
            design.column_names[where],
            matrix[:, where],
        )
        for term, where in design.term_slices.items()
    ]


def _from_arrays(model: Any, data: Any, outcome: FitTerm, matrix: Array) -> tuple[Any, FitTerm, list[FitTerm]]:
    """The fit's columns are the variables. `data` only adds others."""
    columns = Columns(_no_columns(model))
    outcome = single(columns.add(Values(str(outcome), outcome.columns[:, 0])), outcome.columns)
    terms = [
        single(columns.add(Values(str(name), values)), values)
        for name, values in zip(model.exog_names, matrix.T, strict=False)
        if np.ptp(values)
    ]
    if np.any((np.ptp(matrix, axis=0) == 0) & (matrix[0] != 0)):
        terms.append(FitTerm((), ["const"], np.ones((len(matrix), 1))))
    frame = columns.table()
    if data is not None:
        more = _rows_used(model, as_frame(data))
        shared = [name for name in more.columns if columns.holds(name)]
        is_named = model.data.row_labels is not None
        if is_named and shared and not any(are_equal(more[name], frame[name]) for name in shared):
            raise other_rows(f"its {shared[0]} has other values")
        frame = pandas().concat([frame.set_axis(more.index), more.drop(columns=shared)], axis=1)
    return frame, outcome, terms


def _no_columns(model: Any) -> Any:
    labels = model.data.row_labels
    return pandas().DataFrame(index=range(len(model.endog)) if labels is None else labels)


def _own_frame(model: Any) -> Any:
    given = getattr(model.data, "frame", None)
    if hasattr(given, "iloc") or hasattr(given, "to_pandas"):
        return _rows_used(model, as_frame(given))
    if isinstance(given, Mapping):
        with suppress(ValueError):  # its entries need not make a table
            return _rows_used(model, pandas().DataFrame(dict(given)))
    return _no_columns(model)


def _rows_used(model: Any, frame: Any) -> Any:
    labels, n = model.data.row_labels, len(model.endog)
    if labels is not None and frame.index.equals(labels):
        return frame
    if labels is not None and frame.index.is_unique and labels.isin(frame.index).all():
        return frame.loc[labels]
    missing = list(getattr(model.data, "missing_row_idx", ()))
    if len(frame) == n + len(missing):
        return frame.iloc[np.delete(np.arange(len(frame)), missing)]
    if len(frame) == n:
        return frame
    raise other_rows(f"it has {len(frame):,}, and the fit used {n:,}")


def _named(values: Any, frame: Any, default: str) -> Values:
    """statsmodels forgets the names of weights and groups, so they are found again by their values."""
    values = np.asarray(values)
    alike = (name for name, column in frame.items() if are_equal(column.iloc[:20], values[:20]))
    return Values(next((str(name) for name in alike if are_equal(frame[name], values)), default), values)


def _weights(model: Any, frame: Any) -> Values | None:
    weights = np.ones(len(frame))
    # A GLM's own `weights` are those of its last iteration.
    for name in ("var_weights", "n_trials") if type(model).__name__ == "GLM" else ("weights",):
        weights = weights * getattr(model, name, 1)
    return _named(weights, frame, "weights") if np.ptp(weights) else None


def _dependence(fit: Any, frame: Any) -> dict[str, Any]:
    kind = getattr(fit, "cov_type", "").lower()
    groups = getattr(fit, "cov_kwds", {}).get("groups")
    if kind == "hac":
        return {"time": Values("row", np.arange(len(frame)))}
    if kind.startswith(("cluster", "hac-panel")) and groups is not None:
        groups = np.asarray(groups)
        if len(groups) != len(frame):
            raise other_rows(f"there are {len(groups):,} groups for {len(frame):,} rows")
        return {"clusters": [_named(each, frame, "groups") for each in groups.reshape(len(frame), -1).T]}
    return {"other_errors": kind} if kind.startswith(("cluster", "hac")) else {}
