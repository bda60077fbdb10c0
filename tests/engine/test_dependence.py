"""Weights, clusters, fixed effects and the leave-out statistic."""

from itertools import product

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from conftest import PANEL, PAPER, arrays, codes, make_table
from oracle import Dense, dummies, interactions, series, stack
from outside import feols
from pytest import approx

from semispec import DataError, ModelError, SpecError, run_test

MODEL = {"outcome": "y", "null": "x + d + s(z)", "alternative": "s(x, z)", "a_n": 4}


@pytest.mark.parametrize(
    ("weights", "cluster", "absorb"),
    list(product([None, "w"], [False, "firm"], [[], ["firm"], ["year", "firm"], ["g", "firm", "year"]])),
)
def test_against_explicit_dummies_and_statsmodels(table, weights, cluster, absorb):
    y, x, z, d, w, firm = arrays(table, "y x z d w firm")
    null = stack(x, d, np.ones(len(y)), series(z, 4), *(dummies(table[name].to_numpy())[:, 1:] for name in absorb))
    further = stack(series(x, 4), interactions([x, z], 4))
    dense = Dense(y, null, further, w if weights else None, firm if cluster else None)
    options = {"weights": weights, "cluster": cluster, "absorb": absorb}
    result = run_test(table, MODEL, statistic="robust", **options)
    assert (result.tests[0].m_n, result.tests[0].r_n) == (dense.m_n, dense.r_n)
    assert result.tests[0].xi == approx(dense.xi(), rel=1e-8)
    leave_out = run_test(table, MODEL, statistic="leave-out", bootstrap=19, **options).tests[0]
    assert (leave_out.leave_out, leave_out.xi) == (approx(dense.leave_out(), rel=1e-8), None)

    covariance = {"cov_type": "cluster", "cov_kwds": {"groups": firm}} if cluster else {"cov_type": "HC1"}
    fit = sm.WLS(y, null, w if weights else 1.0).fit(**covariance)
    assert [each.estimate for each in result.coefficients] == approx(fit.params[:2], rel=1e-8)
    errors = fit.bse[:2]
    if cluster and "firm" in absorb:
        spline = pl.DataFrame(series(z, 4), ["z1", "z2", "z3"])
        formula = f"y ~ x + d + z1 + z2 + z3 | {' + '.join(absorb)}"
        errors = feols(formula, table.hstack(spline), cluster="firm", weights=weights).se()[["x", "d"]].to_numpy()
    assert [each.std_error for each in result.coefficients] == approx(errors, rel=1e-6)


def test_values_from_a_separate_implementation():
    model = {"outcome": "lwage", "null": "union + hours + s(exper)", "alternative": "s(hours, exper)", "a_n": 4}
    found = [run_test(PANEL, model, cluster="nr", absorb=absorb).tests[0].xi for absorb in ([], "nr", ["nr", "year"])]
    assert found == approx([34.6879111136747, 34.57671501207555, 34.13976023088426], rel=1e-8)


def test_absorbed_terms_drop_out_of_the_ranks():
    model = "lwage ~ union + hours + educ + exper"
    result = run_test(PANEL, model, alternative="s(educ) + hours^2", absorb=["nr", "year"], cluster="nr")
    assert (result.tests[0].m_n, result.tests[0].r_n) == (545 + 7 + 2, 1)
    assert [each.estimate is None for each in result.coefficients] == [False, False, True, True]
    assert "ill_conditioned" not in codes(result)


def chain(levels):
    """Workers and firms linked in one long line, the worst case for convergence."""
    worker = np.repeat(np.arange(levels), 6)
    table = make_table(len(worker))
    return table.with_columns(worker=worker, firm=worker + np.arange(len(worker)) % 2)


def test_weakly_linked_and_disconnected_effects():
    table = chain(120).filter(pl.col("worker") != 60)
    y, x, worker, firm = arrays(table, "y x worker firm")
    dense = Dense(y, stack(x, dummies(worker), dummies(firm)), series(x, 4))
    [test] = run_test(table, "y ~ x", a_n=4, absorb=["worker", "firm"], cluster=False).tests
    assert (test.m_n, test.xi) == (dense.m_n, approx(dense.xi(), rel=1e-8))


def test_failing_to_converge_is_an_error(monkeypatch):
    monkeypatch.setattr("semispec.engine.linalg.absorb.MOST_ITERATIONS", 5)
    with pytest.raises(ModelError, match="did not converge"):
        run_test(chain(120), "y ~ x", absorb=["worker", "firm"], cluster=False)


def test_a_hundred_thousand_levels():
    table = make_table(300_000).with_columns(person=pl.int_range(300_000) // 3)
    within = table.with_columns(x2=pl.col("x") ** 2).select(
        pl.col("y", "x", "x2") - pl.col("y", "x", "x2").mean().over("person")
    )
    y, x, x2 = arrays(within, "y x x2")
    scores = Dense(y, x, x2).scores().reshape(-1, 3).sum(axis=1)
    [test] = run_test(table, "y ~ x", alternative="x^2", absorb="person", cluster="person").tests
    assert (test.m_n, test.xi) == (100_001, approx(scores.sum() ** 2 / (scores @ scores)))


def test_rows_are_dropped_in_order(table):
    row = pl.int_range(len(table))
    spoilt = table.with_columns(
        v=pl.when(row >= 5).then("v"), x=pl.when(row >= 12).then("x"), w=pl.when(row >= 20).then("w").otherwise(0)
    )
    result = run_test(spoilt, MODEL, a_n=6, weights="w", filter="v > 0")
    assert result.rows.to_dict() == {"read": 600, "filtered": 5, "zero_weight": 8, "missing": {"x": 7}, "all_zero": 0}
    assert (result.n, result.n_dropped) == (580, 7)
    assert result.tests[0].xi == approx(run_test(table[20:], MODEL, a_n=6, weights="w").tests[0].xi)


def test_negative_weights_are_refused(table):
    with pytest.raises(DataError, match="negative in"):
        run_test(table, MODEL, weights="z")


def test_few_clusters(table):
    result = run_test(table, MODEL, cluster="year")
    assert (result.tests[0].statistic, result.tests[0].decided_by) == ("leave-out", "bootstrap")
    assert "few_clusters" in codes(result)
    assert run_test(table, MODEL, cluster="firm", alternative="s(x)").tests[0].statistic == "robust"
    with pytest.raises(ModelError, match=r"(?s)7 clusters.*leave-out"):
        run_test(table, MODEL, cluster="year", statistic="robust")
    with pytest.raises(ModelError, match="never reject"):
        run_test(table.with_columns(pl.col("firm") % 15), MODEL, cluster="firm", statistic="robust")
    with pytest.raises(ModelError, match="only 3 clusters"):
        run_test(table, MODEL, cluster="g")
    with pytest.raises(SpecError, match="`cluster` must be given"):
        run_test(table, MODEL, absorb="firm")


def test_high_leverage(table):
    assert "high_leverage" in codes(run_test(table[:100].with_columns(pl.col("x").exp() ** 2), MODEL))
    assert not codes(run_test(PAPER, "y ~ x1 + s(x2)"))


def with_singletons():
    """Ten real firms, and 400 of one row each."""
    row = pl.int_range(600)
    return make_table().with_columns(firm=pl.when(row < 200).then(row % 10).otherwise(row))


@pytest.mark.parametrize(("formula", "absorb"), [("y ~ x + z", "firm"), ("y ~ x + z + C(firm)", None)])
def test_singletons_are_not_clusters(formula, absorb):
    options = {"absorb": absorb, "cluster": "firm", "against": "s(x, z)", "a_n": 4}
    result, without = (run_test(table, formula, **options) for table in (with_singletons(), with_singletons()[:200]))
    assert (result.n_clusters, result.tests[0].statistic) == (10, "leave-out")
    assert ("singletons" in codes(result), "singletons" in codes(without)) == (bool(absorb), False)


def test_a_row_left_alone_by_other_singletons_is_one_too():
    # The last firm has two rows, and one of them is alone in its year.
    row = pl.int_range(600)
    table = make_table().with_columns(firm=pl.when(row < 598).then(row % 40).otherwise(99))
    table = table.with_columns(year=pl.when(row < 599).then("year").otherwise(99))
    result = run_test(table, "y ~ x + z", absorb=["firm", "year"], cluster="firm", against="x^2")
    expected = feols("y ~ x + z | firm + year", table, cluster="firm").se().to_numpy()
    assert (result.n_clusters, [each.std_error for each in result.coefficients]) == (40, approx(expected, rel=1e-6))


def test_three_large_sets_of_effects_bound_the_rank(table, monkeypatch):
    options = {"absorb": ["firm", "year", "half"], "cluster": "firm", "against": "x^2"}
    table = table.with_columns(half=(pl.col("firm") + pl.col("year")) % 2 + 2 * pl.col("d"))
    exact = run_test(table, "y ~ x", **options)
    monkeypatch.setattr("semispec.engine.linalg.absorb._DENSE_LEVELS", 0)
    bounded = run_test(table, "y ~ x", **options)
    y, x, *effects = arrays(table, "y x firm year half")
    dense = Dense(y, stack(x, *map(dummies, effects)), x**2, clusters=effects[0])
    assert (bounded.tests[0].m_n, bounded.tests[0].xi) == (dense.m_n, approx(dense.xi()))
    assert ("absorbed_rank" in codes(bounded), "absorbed_rank" in codes(exact)) == (True, False)


@pytest.mark.parametrize("clusters", [7, 12, 40])
def test_a_coarse_null_is_noticed_with_few_clusters(clusters):
    table = make_table(3000).with_columns(pl.col("firm") % clusters, wavy=pl.col("y") + 2 * (3 * pl.col("z")).sin())
    wavy, plain = (run_test(table, f"{y} ~ x + s(z)", a_n=4, cluster="firm") for y in ("wavy", "y"))
    assert ("null_too_coarse" in codes(wavy), "null_too_coarse" in codes(plain)) == (True, False)


def test_slopes_by_cluster_are_listed_as_not_tested(table):
    table = table.with_columns(pl.col("firm") % 12, state=pl.format("s{}", pl.col("firm") % 12))
    blind, seeing = (run_test(table, "y ~ x + g + state", cluster=column).not_tested for column in ("firm", "year"))
    assert "differences between the levels of state, as each lies in one cluster" in blind
    assert not any("one cluster" in item for item in seeing)
