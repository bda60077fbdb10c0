"""Logit, probit, Poisson and instruments, against other packages and dense formulas."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from cases import INSTRUMENTED, OUTCOMES, Case, named, wide_table
from conftest import WAGES, arrays, codes
from linearmodels.iv import IV2SLS, IVGMM
from oracle import dummies, interactions, series, stack
from oracle.effects import Misfit, xi
from oracle.nulls import fit, moments, off
from outside import feols
from pytest import approx
from scipy import optimize, special

from semispec import SemispecError, run_test

TABLE = wide_table()
ROBUST = {"statistic": "robust", "against": "s(x, z)", "a_n": 4}
FAMILIES = {
    "logit": sm.families.Binomial(),
    "probit": sm.families.Binomial(sm.families.links.Probit()),
    "poisson": sm.families.Poisson(),
}


def further(table=TABLE):
    x, z = arrays(table, "x z")
    return stack(series(x, 4), series(z, 4), interactions([x, z], 4))


def estimates(result):
    return np.array([(each.estimate, each.std_error) for each in result.coefficients]).T


@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"weights": "w", "cluster": "firm"}], ids=named)
def test_families_against_statsmodels(family, options):
    case = Case(options | {"family": family})
    y, w, firm = arrays(TABLE, f"{OUTCOMES[family]} w firm")
    model = sm.GLM(y, stack(case.columns, np.ones(400)), FAMILIES[family], var_weights=w if options else None)
    covariance = {"cov_type": "cluster", "cov_kwds": {"groups": firm}} if case.clusters else {"cov_type": "HC0"}
    fitted = model.fit(start_params=model.fit(tol=1e-14).params, method="newton", **covariance)
    errors = fitted.bse * (1 if case.clusters else np.sqrt(400 / 394))
    result = case.run(**ROBUST)
    assert estimates(result) == approx(np.array([fitted.params, errors])[:, :5], rel=1e-6)
    assert result.tests[0].xi == approx(xi(case.null(), further(), *case.clusters), rel=1e-8)
    assert result.tests[0].departure.to_dict() == approx(Misfit(case.null(), further(), *case.clusters).departure)
    if not options:
        extra = np.delete(further(), [0, 3], axis=1)
        score = float(np.squeeze(fitted.score_test(exog_extra=extra, cov_type="HC0", observed=False)[0]))
        assert result.tests[0].xi * 399 / (400 - result.tests[0].xi) == approx(score, rel=1e-6)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(("absorb", "cluster"), [(["year"], False), (["firm", "year"], "firm"), (["firm"], "state")])
def test_poisson_effects_against_pyfixest(absorb, cluster, weights):
    zero = pl.col("visits").sum().over("firm") == 0
    table = TABLE.with_columns(visits=pl.when(pl.col("firm") % 9 > 0).then("visits").otherwise(0))
    kept = table.filter(~zero) if "firm" in absorb else table
    options = {"family": "poisson", "absorb": absorb, "cluster": cluster, "weights": weights}
    result = run_test(table, "visits ~ x + z", **options, statistic="robust", against="x^2 + x:z")
    assert (result.n, result.rows.all_zero) == (len(kept), len(table) - len(kept))
    assert ("all_zero_levels" in codes(result)) == ("firm" in absorb)
    formula = f"visits ~ x + z | {' + '.join(absorb)}"
    outside = feols(formula, kept, cluster, "fepois", weights=weights, iwls_tol=1e-13, iwls_maxiter=99)
    assert estimates(result) == approx(np.array([outside.coef(), outside.se()]), rel=1e-6)
    y, x, z, w = arrays(kept, "visits x z w")
    null = fit(y, stack(x, z), "poisson", w if weights else None, arrays(kept, " ".join(absorb)))
    assert result.tests[0].xi == approx(xi(null, stack(x**2, x * z), *arrays(kept, cluster or "")), rel=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_size_of_s_is_chosen_by_the_deviance(family):
    z, random = TABLE["z"].to_numpy(), np.random.default_rng(6)
    mean = moments(family, np.sin(2.5 * z))[0]
    y = random.poisson(mean) if family == "poisson" else 1 * (random.uniform(size=400) < mean)
    fits = {a: sm.GLM(y, stack(TABLE["x"], series(z, a, 3), np.ones(400)), FAMILIES[family]).fit() for a in range(4, 9)}
    best = min(fits, key=lambda a: fits[a].deviance / (1 - (a + 1) / 400) ** 2)
    result = run_test(TABLE.with_columns(y=y), "y ~ x + s(z)", family=family, statistic="robust")
    assert result.tests[0].selection.a_n_null == best > 4
    assert result.coefficients[0].estimate == approx(fits[best].params[0], rel=1e-5)


@pytest.mark.parametrize("family", ["linear", "logit", "probit"])
def test_booleans_and_two_labels(family):
    table = TABLE.with_columns(flag=pl.col("event") == 1, said=pl.col("event").replace_strict({0: "no", 1: "yes"}))
    event, flag, said = (run_test(table, f"{y} ~ x + z", family=family) for y in ("event", "flag", "said"))
    assert estimates(said) == approx(estimates(event)) and estimates(flag) == approx(estimates(event))
    assert (said.outcome_one, event.outcome_one) == ("yes", None)
    assert {"linear_probability" in codes(each) for each in (event, flag, said)} == {family == "linear"}


def test_a_share_and_a_continuous_outcome():
    table = TABLE.with_columns(share=(pl.col("visits") / 5).clip(0, 1))
    y, x, z = arrays(table, "share x z")
    for family in ("linear", *FAMILIES):
        result = run_test(table, "share ~ x + z", family=family, **ROBUST)
        assert result.tests[0].xi == approx(xi(fit(y, stack(x, z), family), further()), rel=1e-8)
        assert "linear_probability" not in codes(result)


@pytest.mark.parametrize(
    ("formula", "family", "named_in_the_error"),
    [
        ("event ~ x + ahead", "logit", "ahead"),
        ("event ~ x + ahead", "probit", "ahead"),
        ("event ~ x + sure", "logit", "sure"),
        ("event ~ x + sure", "probit", "sure"),
        ("event ~ x + kind", "logit", "kind"),
        ("I(x > 1) ~ x + z", "logit", "x"),
        ("visits ~ x + none", "poisson", "none"),
        ("visits ~ x", "logit", "visits"),
        ("y ~ x", "poisson", "y"),
        ("g ~ x", "probit", "g"),
        ("I(0 * event) ~ x", "logit", "event"),
    ],
)
def test_separation_and_an_outcome_out_of_range(formula, family, named_in_the_error):
    is_sure = (pl.col("event") == 1) & (pl.col("year") == 0)
    table = TABLE.with_columns(
        ahead=pl.col("event") + pl.col("w") / 4,
        sure=is_sure * 1,
        kind=pl.when(is_sure).then(pl.lit("a")).otherwise("g"),
        none=(pl.col("visits") == 0) * pl.col("d"),
    )
    with pytest.raises(SemispecError, match=rf"\b{named_in_the_error}\b"):
        run_test(table, formula, family=family)


def test_separation_by_two_sets_of_effects():
    # No level is all zero, but one cell is, and the cell opposite is empty.
    table = TABLE.filter(pl.col("d") <= pl.col("k")).with_columns(pl.col("visits") * (pl.col("d") == pl.col("k")))
    with pytest.raises(SemispecError, match="by the fixed effects"):
        run_test(table, "visits ~ x + z | d + k", family="poisson", cluster=False)


@pytest.mark.parametrize("endogenous", ["p", "p q"])
@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"weights": "w", "cluster": "firm"}], ids=named)
def test_instruments_against_linearmodels(options, endogenous):
    y, x, z, v, k, w, firm = arrays(TABLE, "y x z v k w firm")
    names, is_clustered = endogenous.split(), "cluster" in options
    given = y, stack(np.ones(400), x, z), stack(*arrays(TABLE, endogenous))
    weights = {"weights": w if options else None}
    covariance = {"cov_type": "clustered", "clusters": firm} if is_clustered else {"cov_type": "robust"}
    fitted = IV2SLS(*given, stack(v, k, v**2), **weights).fit(debiased=True, **covariance)
    spec = {"endogenous": names, "instruments": "v + k + v^2", "statistic": "robust", "against": "x^2 + x:v"}
    result = run_test(TABLE, f"y ~ x + z + {' + '.join(names)}", **spec, **options)
    assert estimates(result) == approx(np.array([fitted.params, fitted.std_errors])[:, 1:], rel=1e-6)

    kind = {"weight_type": "clustered", "clusters": firm} if is_clustered else {}
    everything = stack(given[1], v, k, v**2, x**2, x * v)
    scores = everything * (fitted.resids.to_numpy() * (w / w.mean() if options else 1))[:, None]
    scores = dummies(firm).T @ scores if is_clustered else scores
    weight = np.linalg.inv(scores.T @ scores / 400)
    hansen = IVGMM(*given, everything[:, 3:], **weights, **kind).fit(iter_limit=1, initial_weight=weight).j_stat
    assert (result.tests[0].r_n, result.tests[0].xi) == (hansen.df, approx(hansen.stat, rel=1e-6))

    assert [stage.term for stage in result.first_stage] == names
    for index, stage in enumerate(result.first_stage):
        own, others = given[2][:, index], np.delete(given[2], index, axis=1)
        if others.size:
            own = IV2SLS(own, given[1], others, stack(v, k, v**2), **weights).fit().resids.to_numpy()
        errors = {"cov_type": "cluster", "cov_kwds": {"groups": firm}} if is_clustered else {"cov_type": "HC1"}
        first = sm.WLS(own, everything[:, :6], w if options else 1.0).fit(**errors)
        assert stage.f == approx(first.wald_test(np.eye(6)[3:], use_f=False, scalar=True).statistic / (4 - len(names)))


@pytest.mark.parametrize(("absorb", "cluster"), [(["year"], False), (["state", "year"], "state")])
def test_instruments_with_effects_against_pyfixest(absorb, cluster):
    formula = f"y ~ x + z | {' + '.join(absorb)} | p ~ v + k"
    result = run_test(TABLE, formula, cluster=cluster, weights="w", statistic="robust", against="x^2")
    outside, terms = feols(formula, TABLE, cluster, weights="w"), [each.term for each in result.coefficients]
    assert estimates(result) == approx(np.array([outside.coef()[terms], outside.se()[terms]]), rel=1e-6)
    y, x, z, p, v, k, w = arrays(TABLE, "y x z p v k w")
    null = fit(y, stack(x, z, p), weights=w, effects=arrays(TABLE, " ".join(absorb)), instruments=stack(x, z, v, k))
    assert result.tests[0].xi == approx(xi(null, x**2, *arrays(TABLE, cluster or "")), rel=1e-8)


def test_powers_and_products_of_an_endogenous_variable():
    y, x, z, p, v, k = arrays(TABLE, "y x z p v k")
    spec = {"endogenous": "p", "instruments": "v + k + v^2 + v:x", "statistic": "robust", "against": "x^2", "a_n": 4}
    result = run_test(TABLE, "y ~ x + p + p^2 + p:x + s(z)", **spec)
    null = fit(y, stack(x, p, p**2, p * x, series(z, 4)), instruments=stack(x, series(z, 4), v, k, v**2, v * x))
    assert (estimates(result)[0], result.tests[0].xi) == (approx(null.coefficients[:4]), approx(xi(null, x**2)))


def test_weak_instruments():
    assert "weak_instruments" in codes(Case(INSTRUMENTED | {"instruments": "w"}).run())
    assert "weak_instruments" not in codes(Case(INSTRUMENTED).run())
    assert "weak_instruments" in codes(run_test(TABLE, "y ~ x | p ~ C(wave)", cluster="year", bootstrap=39))
    # Each is well predicted, but the instruments cannot tell the two apart.
    twins = TABLE.with_columns(q=pl.col("p") + pl.col("w"))
    assert "weak_instruments" in codes(run_test(twins, "y ~ x | p + q ~ v + k"))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x | p + q ~ v", {}, "instrument"),
        ("y ~ x + p + p^2", {"endogenous": "p", "instruments": "v"}, "instrument"),
        ("y ~ x | p ~ I(2 * x)", {}, "instrument"),
        ("y ~ x | p ~ blind", {}, "instrument"),
        ("y ~ x | state | p ~ I(state / 2)", {"cluster": "state"}, "instrument"),
        ("y ~ x + s(p)", INSTRUMENTED, r"s\("),
        ("y ~ x", INSTRUMENTED, r"\bp\b"),
        ("y ~ x | p ~ v + p^2", {}, r"\bp\b"),
        ("y ~ x | p ~ v", {"against": "p:x"}, "endogenous"),
        ("y ~ p", {"endogenous": "p", "instruments": "k"}, "nothing to test"),
    ],
)
def test_instruments_that_admit_no_test(formula, options, message):
    x, p, w = arrays(TABLE, "x p w")
    with pytest.raises(SemispecError, match=message):
        run_test(TABLE.with_columns(blind=off(fit(w, stack(x, p)).u, w)), formula, **options)


@pytest.mark.parametrize(("family", "log_chance"), [("logit", special.log_expit), ("probit", special.log_ndtr)])
def test_a_row_that_the_model_calls_impossible(family, log_chance):
    """One part-time worker earns 36 times the median. statsmodels' probit clips his probability, so it cannot serve."""
    table = pl.read_csv(WAGES).with_columns(y=pl.col("parttime") == "yes", pay=pl.col("wage") / 1000)
    y, pay = arrays(table, "y pay")
    best = optimize.minimize(
        lambda b: -log_chance((2 * y - 1) * (b[0] + b[1] * pay)).mean(), [0, 0], method="Nelder-Mead", tol=1e-10
    )
    result = run_test(table, "y ~ pay", family=family)
    assert result.coefficients[0].estimate == approx(best.x[1], rel=1e-6)
    assert "impossible_outcome" in codes(result)
    assert "impossible_outcome" not in codes(run_test(table, "y ~ education", family=family))


def test_each_endogenous_dummy_has_a_first_stage_of_its_own():
    table = TABLE.with_columns(band=pl.format("third {}", (pl.col("x").rank("ordinal") - 1) * 3 // pl.len()))
    stages = run_test(table, "y ~ z | band ~ x + I(x^2) + I(x^3)").first_stage
    assert [stage.term for stage in stages] == ["C(band) (column 1)", "C(band) (column 2)"]
