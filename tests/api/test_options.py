"""No option of run_test is ignored, and pandas tables are taken as they come."""

import pandas as pd
import polars as pl
import pytest

from semispec import SpecError, run_test


@pytest.mark.parametrize(
    "options",
    [
        {"against": "z", "alternative_terms": "v"},
        {"alternative": "z", "against": "v"},
        {"null": "z", "null_terms": "v"},
        {"seed": 1, "bootstrap": {"seed": 2}},
        {"bootstrap.multiplier": "mammen", "multiplier": "rademacher"},
        {"read": {"decimal": ","}, "read.decimal": "."},
    ],
    ids=str,
)
def test_a_doubled_option_is_refused(table, options):
    with pytest.raises(SpecError, match="are the same key"):
        run_test(table, "y ~ x", **options)


def test_options_that_do_not_clash_all_apply(table):
    options = {"bootstrap.seed": 4, "bootstrap": {"draws": 19}, "alternative_terms": "z", "against": None}
    spec = run_test(table, "y ~ x", **options).spec
    assert (spec.bootstrap.seed, spec.bootstrap.draws, spec.alternative_terms) == (4, 19, "z")


@pytest.mark.parametrize(
    ("options", "shows"),
    [
        ({"statistic": "adaptive"}, lambda result: result.tests[0].looks),
        ({"cluster": ["firm", "year"]}, lambda result: len(result.cluster_counts) == 2),
        ({"time": "w"}, lambda result: result.series),
        ({"family": "logit", "outcome": "d"}, lambda result: result.tests[0].looks),
        ({"endogenous": "x", "instruments": "z"}, lambda result: result.first_stage),
        ({"focus": "x"}, lambda result: result.focus),
        ({"tolerance": 0.5}, lambda result: result.within_tolerance),
        ({"formula": "y ~ z | year", "cluster": False}, lambda result: result.tests[0].m_n == 8),
    ],
)
def test_each_key_is_an_option(table, options, shows):
    assert shows(run_test(table, "y ~ x + v", **options))


def test_named_indexes_and_sparse_columns(table):
    frame = table.with_columns(pl.col("firm").cast(pl.String)).to_pandas()
    spec = {"formula": "y ~ x + d + year", "cluster": "firm"}
    sparse = frame.astype({"d": pd.SparseDtype(int, 0), "x": pd.SparseDtype(float)})
    expected = run_test(frame, spec)
    for each in (frame.set_index("firm"), frame.set_index(["firm", "year"]), sparse):
        assert run_test(each, spec) == expected
