"""Reading a pyfixest fit. It has no public account of its model, so this reads private attributes."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np

from semispec.api.fits.fitted import Fitted, FitTerm, Values, frequency_weights, single
from semispec.api.fits.frames import as_frame, other_rows
from semispec.api.fits.of_formulaic import formulaic_terms
from semispec.errors import DataError, SpecError

_FAMILIES = {("Feols", "feols"): "linear", ("Feiv", "feols"): "linear", ("Fepois", "fepois"): "poisson"}
_BY_FORMULA = "write the model as a formula for run_test(data, formula)."


def read_pyfixest(fit: Any, data: Any) -> Fitted:
    name = type(fit).__name__
    if hasattr(fit, "all_fitted_models"):
        raise SpecError(
            f"This {name} holds {len(fit.all_fitted_models)} models.",
            "test one, as in from_fit(fit.fetch_model(0)), or each of fit.to_list().",
        )
    family = _FAMILIES.get((name, getattr(fit, "_method", "")))
    if family is None:
        raise SpecError(
            f"Of pyfixest's estimators, from_fit takes feols and fepois, not {getattr(fit, '_method', name)} ({name}).",
            "for a logit or probit, give run_test the formula and `family`.",
        )
    try:
        return _read(fit, data, family)
    except (AttributeError, ImportError) as error:
        raise SpecError(f"This release of pyfixest keeps its model in another way: {error}.", _BY_FORMULA) from error


def _read(fit: Any, data: Any, family: str) -> Fitted:
    if fit._lean:
        raise DataError("With lean=True the fit has kept no fitted values to check.", f"leave it out, or {_BY_FORMULA}")
    if fit._has_weights and fit._weights_type == "fweights":
        raise frequency_weights()
    rows = fit._Y_untransformed.index.difference(fit.na_index.astype(int))  # the latter are Poisson's separated rows
    frame = _rows_used(fit, data, rows)
    outcome = fit._Y_untransformed.loc[rows].to_numpy(float)
    terms = _terms(fit, fit._model_spec.second_stage.rhs, frame)
    endogenous, instruments = [], []
    if fit._is_iv:
        stage = fit._model_spec.first_stage
        endogenous = [term for term in terms if str(term) in map(str, stage.lhs.terms)]
        instruments = [term for term in _terms(fit, stage.rhs, frame) if str(term) not in map(str, terms)]
    effects = [effect.strip() for effect in fit._fixef.split("+")] if fit._has_fixef else []
    return Fitted(
        frame,
        family,
        single(fit._depvar, outcome),
        [term for term in terms if term.factors or not fit._drop_intercept],
        outcome[:, 0] - fit.resid(),
        weights=Values(fit._weights_name, fit._weights_df.to_numpy(float)[:, 0]) if fit._has_weights else None,
        offset=fit._offset_df.to_numpy(float)[:, 0] if getattr(fit, "_offset_name", None) else None,
        effects=[_column(frame, effect) for effect in effects],
        endogenous=endogenous,
        instruments=instruments,
        doubtful=_doubtful(fit, terms),
        left_out=getattr(fit, "_collin_vars", ()),
        **_dependence(fit, frame, effects),
    )


def _rows_used(fit: Any, data: Any, rows: Any) -> Any:
    if data is None:
        if not hasattr(fit, "_data"):
            raise DataError("With store_data=False the fit has not kept its data.", "give it: from_fit(fit, data).")
        return fit._data
    frame = as_frame(data)
    if split := fit._sample_split_var:
        values, value = _column(frame, split).values, fit._sample_split_value
        frame = frame[values == value if np.isscalar(value) else values.notna()]
    count = len(fit._Y_untransformed) + len(fit._na_index)
    if len(frame) != count:
        raise other_rows(f"it has {len(frame):,}, and the model was given {count:,}")
    return frame.iloc[rows]


def _terms(fit: Any, spec: Any, frame: Any) -> list[FitTerm]:
    """The fit keeps its design only with the effects projected out, so it is built again."""
    functions = import_module("pyfixest.estimation.formula.model_matrix")
    context = {"log": functions.log, "i": functions.factor_interaction, **fit._context}
    spec = spec.update(structure=None, encoder_state={})  # i() cannot reuse its levels, which lack `ref`
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            matrix = spec.get_model_matrix(frame.reset_index(drop=True), context=context, na_action="raise")
    except Exception as error:  # the formula may call any code
        raise DataError(
            f"The fit's terms cannot be computed again on its rows: {error}",
            "give the data as it was fitted. If a term uses other rows or outside arrays, fit it as a column.",
        ) from error
    return formulaic_terms(matrix.model_spec, matrix.to_numpy(float))


def _doubtful(fit: Any, terms: list[FitTerm]) -> list[FitTerm]:
    """A column and what the effects leave of it, which the fit does keep, have the same product with the latter."""
    kept, roots = dict(zip(fit._coefnames, np.asarray(fit._X).T, strict=False)), np.sqrt(fit._weights).ravel()

    def agrees(name: str, column: Any) -> bool:
        return name not in kept or bool(np.isclose(kept[name] @ (roots * column), kept[name] @ kept[name], 1e-4, 0))

    return [term for term in terms if not all(map(agrees, term.names, term.columns.T))]


def _column(frame: Any, name: str) -> Values:
    """A column, or for a^b a number for each pair of values."""
    parts = [part.strip() for part in name.split("^")]
    if absent := [part for part in parts if part not in frame.columns]:
        raise DataError(f"The data has no column {absent[0]}, which the fit used.", "give the data as it was fitted.")
    if len(parts) == 1:
        return Values(name, frame[name])
    return Values("^".join(parts), frame.groupby([frame[part] for part in parts], observed=True).ngroup())


def _dependence(fit: Any, frame: Any, effects: list[str]) -> dict[str, Any]:
    if fit._is_clustered:
        pairs = {effect.replace("^", "_"): effect for effect in effects}  # pyfixest's own names for them
        return {"clusters": [_column(frame, pairs.get(name, name)) for name in fit._clustervar]}
    if fit._vcov_type_detail == "NW":
        if fit._panel_id:
            return {"clusters": [_column(frame, fit._panel_id)]}
        return {"time": _column(frame, fit._time_id)}
    return {"other_errors": fit._vcov_type_detail} if fit._vcov_type == "HAC" else {}
