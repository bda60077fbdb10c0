"""The ways that only many rows take, against dense formulas."""

from dataclasses import replace

import numpy as np
import pytest
from cases import Case, named, wide_table
from conftest import arrays, make_table
from oracle import dummies, stack
from oracle.effects import leading_misfit
from oracle.looks import Adaptive, default_looks
from oracle.nulls import fit
from pytest import approx

from semispec import run_test
from semispec.analysis.run import analyse
from semispec.engine.dependence import row_meats
from semispec.engine.dependence.multipliers import multipliers
from semispec.engine.linalg.factor import factorize
from semispec.engine.stream.batch import Batch
from semispec.engine.stream.rows import rows_in
from semispec.execution.local import Threads
from semispec.spec.load import load_spec

TWO = {"cluster": ["state", "wave"], "a_n": 4}


@pytest.mark.parametrize("outlier", [0, 1e4])
def test_meats_in_single_precision_keep_the_digits(monkeypatch, outlier):
    monkeypatch.setattr("semispec.engine.dependence.independent.ROUGH_ROWS", 20_000)
    table, precisions, gram = make_table(24_000), set(), row_meats._gram
    x, z = arrays(table, "v w")
    y = x + z + 0.03 * x * z + np.random.default_rng(0).choice([-1.0, 1.0], len(x))
    y[np.argmax(x * z)] += outlier
    monkeypatch.setattr(row_meats, "_gram", lambda matrix: precisions.add(matrix.dtype.name) or gram(matrix))
    [test] = run_test(table.with_columns(y=y), "y ~ v + w", statistic="adaptive").tests
    null = fit(y, stack(x, z))
    looks = default_looks(null, [x, z])
    assert "float32" in precisions
    assert {each.name: each.p_value for each in test.looks} == approx(
        Adaptive(null.variance_weighted(), looks).p_values(), rel=1e-8
    )
    assert test.departure.to_dict() == approx(leading_misfit(null, looks).departure, rel=1e-8)


def test_a_meat_that_is_inverted_is_in_double_precision(monkeypatch):
    monkeypatch.setattr("semispec.engine.dependence.independent.ROUGH_ROWS", 0)
    monkeypatch.setattr(row_meats, "_FEWEST_COLUMNS", 0)
    precisions, gram = set(), row_meats._gram
    monkeypatch.setattr(row_meats, "_gram", lambda matrix: precisions.add(matrix.dtype.name) or gram(matrix))
    run_test(make_table(2000), "y ~ v + w", against="s(v, w)", a_n=5)
    assert precisions == {"float64"}


@pytest.mark.parametrize("seed", range(4))
def test_a_factor_keeps_its_digits_when_the_sample_nearly_misses_a_redundancy(seed):
    """In the sample, two columns' sum is a third but for 1e-9 of a fourth. In all rows it is so exactly."""
    matrix = np.random.default_rng(seed).normal(size=(5000, 5))
    matrix[:, 2] = matrix[:, 0] + matrix[:, 1]
    rows = rows_in(Threads(), Batch(0, len(matrix), {"matrix": matrix}))
    misleading = matrix + 1e-9 * np.outer(matrix[:, 3], np.eye(5)[2])
    rows = replace(rows, sample=Batch(0, len(matrix), {"matrix": misleading}))
    [factor] = factorize(rows, None, [lambda batch: batch.values["matrix"]])
    unit = matrix / factor.lengths
    assert factor.root.T @ factor.root == approx(unit.T @ unit, abs=1e-12, rel=0)


def two_way_draws(dense, fewer, more, count, *, refits):
    """The wild bootstrap in the fewer clusters, plus the others' signed scores, shrunk to their share of V."""
    by_fewer, by_more, by_both = dummies(fewer), dummies(more), dummies(1000 * fewer + more)
    signs = multipliers("rademacher", 0, range(count), range(by_fewer.shape[1] + by_more.shape[1]))
    e, values = dense.null.e, []
    for own, other in zip(*(part.T for part in np.split(signs, [by_fewer.shape[1]])), strict=True):
        drawn, looks = dense.null.residuals(by_fewer @ own * e) if refits else by_fewer @ own * e, []
        for q in (q for name, q in dense.bases.items() if name != "single"):
            a, b, c = by_fewer.T * drawn @ q, by_more.T * e @ q, by_both.T * e @ q
            share = max(0, 1 - np.sum(c**2) / np.sum(b**2))
            total, variance = a.sum(axis=0) + share**0.5 * other @ b, a.T @ a + share * b.T @ b
            looks.append((total @ total - np.trace(variance)) / (np.sqrt(2) * np.linalg.norm(variance)))
        values.append(max(looks))
    return values


@pytest.mark.parametrize("refits", [True, False])
@pytest.mark.parametrize("options", [{"weights": "w"}, {"family": "poisson", "absorb": "year"}], ids=named)
def test_two_way_draws_from_sums(monkeypatch, small_batches, options, refits):
    monkeypatch.setattr("semispec.engine.dependence.two_way.MOST_ROWS_REDRAWN", 0)
    monkeypatch.setattr("semispec.engine.dependence.two_way_draws.MOST_REFITTED", 1000 * refits)
    table = wide_table(500)
    shock = np.random.default_rng(1).normal(size=30)[table["state"]]
    case = Case(TWO | options, table.with_columns(y=table["y"] + 2 * shock, x=table["x"] + shock))
    null = case.null()
    dense = case.adaptive(null, case.looks(null))
    small_batches(200)
    [answer] = analyse(case.table, load_spec(case.formula, case.options | {"bootstrap": 19}), Threads()).answers
    assert answer.value == approx(dense.statistic())
    assert answer.draws == approx(two_way_draws(dense, *arrays(case.table, "wave state"), 19, refits=refits))


@pytest.mark.parametrize("patched", ["dependence.two_way.MOST_CELLS", "stream.group_sort.FEWEST_LEVELS"])
def test_cells_in_slices_or_in_runs(monkeypatch, patched):
    case = Case(TWO | {"bootstrap": 19}, wide_table(500))
    whole = case.run()
    monkeypatch.setattr(f"semispec.engine.{patched}", 3000 if "CELLS" in patched else 20)
    parts = case.run()
    assert parts.p_value == whole.p_value
    assert [each.p_value for each in parts.tests[0].looks] == approx([each.p_value for each in whole.tests[0].looks])
    assert [each.std_error for each in parts.coefficients] == approx([each.std_error for each in whole.coefficients])


def test_an_svd_that_does_not_converge_is_taken_another_way(monkeypatch, table):
    def fail(*_, **__):
        raise np.linalg.LinAlgError("SVD did not converge")

    expected = run_test(table, "y ~ x + z", statistic="adaptive").p_value
    monkeypatch.setattr(np.linalg, "svd", fail)
    assert run_test(table, "y ~ x + z", statistic="adaptive").p_value == approx(expected)
