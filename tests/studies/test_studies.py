"""`simulate` and `calibrate`."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from conftest import PAPER, arrays, cli, make_table
from oracle import Dense, interactions, series, stack
from pytest import approx
from scipy import optimize, stats

from semispec import run_test
from semispec.analysis.run import analyse
from semispec.execution.local import Threads
from semispec.spec.load import load_spec
from semispec.studies.calibrate import calibrate
from semispec.studies.comparators import fgls_statistics, ols_statistics
from semispec.studies.noise import estimate_noise
from semispec.studies.paper_design import draw_sample
from semispec.studies.replicator import Replicator


def test_comparators_against_statsmodels_and_the_papers_formulas():
    sample = draw_sample(300, np.random.default_rng(0))
    y, w = sample.y, stack(np.ones(300), sample.x1, series(sample.x2, 4))
    z = stack(series(sample.x1, 4)[:, 1:], interactions([sample.x1, sample.x2], 4))
    dense = Dense(y, w, z)
    long = sm.OLS(y, stack(w, z)).fit(cov_type="HC0").compare_lm_test(sm.OLS(y, w).fit(), demean=False)[0]
    assert ols_statistics(dense.w, dense.q, dense.e, dense.e**2) == approx((dense.xi(), long))

    inverse, inv = np.diag(1 / sample.variance), np.linalg.inv
    score = z.T @ inverse @ sm.WLS(y, w, 1 / sample.variance).fit().resid
    gupta = z.T @ inverse @ z - z.T @ inverse @ w @ inv(w.T @ inverse @ w) @ w.T @ inverse @ z
    short = dense.annihilate(z).T @ inverse @ dense.annihilate(z)
    expected = (score @ inv(short) @ score, score @ inv(gupta) @ score)
    assert fgls_statistics(dense.w, dense.q, dense.e, sample.variance) == approx(expected)


def test_simulate_is_the_same_on_any_number_of_workers(tmp_path):
    alone = cli("simulate", "--reps", 3, "--threads", 1, "--json", "--plot", tmp_path / "a.png").json
    assert cli("simulate", "--reps", 3, "--threads", 2, "--json").json == alone
    assert len(alone["cells"]) == 3 * 4 * 2 * (5 + 6) + 8
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_data_driven_study_is_near_the_papers_table():
    cells = cli("simulate", "--study", "data-driven", "--reps", 40, "--json").json["cells"]
    assert all(cell["size"] <= 0.15 for cell in cells)
    assert all(0.2 <= cell["power"] <= 0.6 if cell["n"] == 250 else cell["power"] >= 0.9 for cell in cells)


def test_replications_are_judged_as_the_test_judges_them(table):
    options = {"absorb": "year", "cluster": False, "weights": "w", "alpha": 0.4}
    formula = "y ~ x + d + s(z, a_n=5)"
    outcomes = np.random.default_rng(1).normal(size=(len(table), 12))
    expected = [run_test(table.with_columns(y=y), formula, **options).reject for y in outcomes.T]
    replicator = Replicator(analyse(table, load_spec(formula, options), Threads()), 1)
    weighted = outcomes * np.sqrt(table["w"].to_numpy())[:, None]
    assert list(replicator.rejections(weighted, ["chi2"], 0)["chi2"]) == expected
    assert 0 < sum(expected) < 12


def test_the_noise_has_the_datas_spread_and_clusters():
    table = make_table(20_000)
    x, firm = arrays(table, "x firm")
    random = np.random.default_rng(2)
    spread = 3 + x
    errors = np.sqrt(0.4) * random.normal(size=len(x))[firm] + np.sqrt(0.6) * random.normal(size=len(x))
    table, spec = table.with_columns(y=x**2 + spread * errors), load_spec("y ~ x", {"cluster": "firm"})
    analysis = analyse(table, spec, Threads(), keeps_order=True)
    noise = estimate_noise(analysis)
    assert noise.shares == approx([0.4], abs=0.04)
    assert np.polyfit(x, noise.scale * analysis.null.fit.unit, 1) == approx([1, 3], rel=0.1)


def test_calibrate_matches_theory_on_a_well_behaved_design():
    random = np.random.default_rng(3)
    table = pl.DataFrame({"x": random.uniform(size=2000), "y": random.normal(0, 50, 2000)})
    result = calibrate(analyse(table, load_spec("y ~ x", {"a_n": 4}), Threads()), 400, 0)
    noncentrality = optimize.brentq(lambda nc: stats.ncx2.sf(stats.chi2.isf(0.05, 2), 2, nc) - 0.8, 1, 99)
    assert result.detectable_rms == approx(50 * np.sqrt(noncentrality / 2000), rel=0.15)
    assert [size.size for size in result.sizes] == approx([0.055] * 8, abs=0.035)
    assert result.recommended_method == "chi2"


@pytest.mark.parametrize(("clusters", "methods"), [(16, 4), (9, 1)])
def test_calibrate_steers_few_clusters_away_from_chi2(tmp_path, clusters, methods):
    pl.read_csv(PAPER).with_columns(g=pl.int_range(1000) % clusters).write_csv(tmp_path / "a.csv")
    flags = ["--cluster", "g", "--set", "a_n=4", "--reps", 300]
    result = cli("calibrate", tmp_path / "a.csv", "--formula", "y ~ x1 + s(x2)", *flags, "--json").json
    assert (len(result["sizes"]), result["recommended_method"]) == (2 * methods, "leave-out")
    assert all(size["size"] == 0 for size in result["sizes"] if size["method"] == "chi2")
