"""Putting rows in runs, and summing before mixing, are only quicker ways to the same numbers."""

import numpy as np
import polars as pl
import pytest
from conftest import leaves
from pytest import approx
from scipy.interpolate import BSpline

from semispec import run_test
from semispec.analysis.run import analyse
from semispec.bases.spline import Spline
from semispec.engine.stream.batch import Batch
from semispec.engine.stream.sums import present_and_places
from semispec.execution.local import Threads
from semispec.spec.load import load_spec


def near(numbers):
    return {k: approx(v, rel=1e-8, abs=1e-12) if isinstance(v, float) else v for k, v in numbers.items()}


@pytest.fixture(scope="module")
def panel():
    random = np.random.default_rng(17)
    firm, year = np.divmod(random.permutation(1500)[:1000], 10)
    a, b, z = random.standard_normal((3, 1000))
    y = a + 0.2 * a * b + np.sin(firm) + 0.1 * year + random.standard_normal(1000)
    columns = {"y": y, "count": random.poisson(np.exp(y / 3)), "a": a, "b": b, "z": z + a, "w": random.random(1000)}
    levels = {"firm": firm, "year": year, "state": firm % 12, "pair": firm // 2, "town": random.integers(0, 80, 1000)}
    return pl.DataFrame({**columns, **levels, "size": np.cos(firm)})


@pytest.mark.parametrize(
    ("options", "whole"),
    [
        ({"absorb": ["firm", "year"], "cluster": "state"}, (0, None)),
        ({"absorb": ["year", "firm", "town"], "cluster": "firm", "weights": "w", "statistic": "robust"}, (1, 0)),
        ({"absorb": "firm", "cluster": "pair", "statistic": "adaptive", "focus": "a"}, (0, 0)),
        ({"cluster": "firm"}, (None, 0)),
        ({"absorb": "firm", "cluster": ["year", "firm"], "weights": "w"}, (0, 1)),
        ({"absorb": ["firm", "year"], "cluster": "firm", "family": "poisson", "outcome": "count"}, (0, 0)),
        ({"absorb": "firm", "cluster": "year", "endogenous": "a", "instruments": "z"}, (0, None)),
    ],
)
def test_runs_change_no_number(panel, options, whole, monkeypatch):
    spec = load_spec("y ~ a + b + size", {"a_n": 4, "bootstrap": 39, **options})
    before = leaves(analyse(panel, spec, Threads()).result.to_dict())
    monkeypatch.setattr("semispec.engine.stream.group_sort.FEWEST_LEVELS", 50)
    monkeypatch.setattr("semispec.engine.stream.group_sort._BUCKET_CHUNKS", 2)
    monkeypatch.setattr("semispec.engine.stream.rows.CHUNK_ROWS", 300)
    monkeypatch.setattr("semispec.engine.stream.rows.BATCH_ROWS", (1, 170))
    analysis = analyse(panel, spec, Threads())
    runs = analysis.null.data.rows.runs
    assert (runs.effect, runs.cluster) == whole
    assert leaves(analysis.result.to_dict()) == near(before)


@pytest.mark.parametrize(
    ("cluster", "is_balanced"), [("state", False), ("firm", False), ("town", False), ("state", True)]
)
def test_runs_with_regressors_that_the_effects_explain(panel, cluster, is_balanced, monkeypatch):
    """Age is the year less a firm's own number, and the trend all but the year."""
    if is_balanced:
        number = pl.int_range(pl.len())
        panel = panel.with_columns(firm=number // 8, year=number % 8, state=number // 8 % 12)
    table = panel.with_columns(age=pl.col("year") + pl.col("firm") % 7, trend=pl.col("year") + 1e-3 * pl.col("b"))
    options = {"absorb": ["firm", "year"], "cluster": cluster, "weights": "w", "statistic": "adaptive", "bootstrap": 39}
    before = leaves(run_test(table, "y ~ a + age + age^2 + trend", **options).to_dict())
    monkeypatch.setattr("semispec.engine.stream.group_sort.FEWEST_LEVELS", 100)
    monkeypatch.setattr("semispec.engine.stream.rows.SAMPLE_ROWS", 100)
    after = leaves(run_test(table, "y ~ a + age + age^2 + trend", **options).to_dict())
    assert after == near(before)


def test_sorting_by_large_clusters_changes_no_number(panel, monkeypatch):
    spec = load_spec("y ~ a + b | state + year", {"cluster": "state", "looks": "all", "bootstrap": 39, "weights": "w"})
    before = leaves(analyse(panel, spec, Threads()).result.to_dict())
    monkeypatch.setattr("semispec.engine.stream.group_sort.FEWEST_SORTED", 0)
    for module in ("group_sort", "sums"):
        monkeypatch.setattr(f"semispec.engine.stream.{module}.LONG_GROUP", 20)
    analysis = analyse(panel, spec, Threads())
    assert np.array_equal(analysis.null.data.rows.whole().clusters[0], np.sort(panel["state"]))
    assert leaves(analysis.result.to_dict()) == near(before)


def test_unclustered_rows_keep_their_order(panel, monkeypatch):
    monkeypatch.setattr("semispec.engine.stream.group_sort.FEWEST_LEVELS", 50)
    spec = load_spec("y ~ a + b", {"absorb": "firm", "cluster": False})
    assert analyse(panel, spec, Threads()).null.data.rows.runs is None


@pytest.mark.parametrize("gap", [1, 1e-6])
def test_a_meat_summed_before_mixing_keeps_its_digits(panel, gap, monkeypatch):
    table, against = panel.with_columns(near=pl.col("a") + gap * pl.col("b")), "near + s(a, z)"
    before = run_test(table, "y ~ a", against=against).tests[0]
    monkeypatch.setattr("semispec.engine.dependence.independent.MANY_ROWS", 0)
    after = run_test(table, "y ~ a", against=against).tests[0]
    assert len(before.selection.candidates) > 1
    assert [c.xi for c in after.selection.candidates] == approx([c.xi for c in before.selection.candidates], rel=1e-8)


@pytest.mark.parametrize(("intervals", "degree"), [(3, 3), (10, 3), (17, 1), (300, 5)])
def test_splines_are_scipy_s(intervals, degree):
    x = np.random.default_rng(intervals).lognormal(size=2000)
    breaks = np.quantile(x, np.linspace(0, 1, intervals + 1))
    expected = BSpline.design_matrix(x, np.pad(breaks, degree, mode="edge"), degree).toarray().T[1:]
    assert Spline.fit("x", list(breaks), degree)(Batch(0, len(x), {"x": x})) == approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    "values", [[7, 3, 3, 9, -2], [0.5, 2.5, 0.5], [0.1, 0.35, 1.1], [1e17, 1e17 + 16, 1e17, 1e17, 1e17], [5, 10**9], []]
)
def test_levels_are_numpys(values):
    found, expected = present_and_places(np.array(values)), np.unique(values, return_inverse=True)
    assert [each.tolist() for each in found] == [each.tolist() for each in expected]
