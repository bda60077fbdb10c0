"""Outcomes that are booleans or two labels."""

import polars as pl
import pytest
from conftest import make_table
from pytest import approx

from semispec import run_test
from semispec.errors import DataError, ModelError

TABLE = make_table(300).select("x", "z", "g", y=(pl.col("y") > 1).cast(int))


def labelled(zero, one):
    return TABLE.with_columns(pl.col("y").replace_strict({0: zero, 1: one}))


def fitted(source, **options):
    return run_test(source, "y ~ x + z", against="x^2", **options)


def numbers(result):
    return [result.p_value, *(each.estimate for each in result.coefficients)]


@pytest.mark.parametrize("family", ["linear", "logit", "probit"])
@pytest.mark.parametrize("labels", [(False, True), ("no", "Yes"), ("nein", "ja"), ("female", "Male")])
def test_the_later_label_or_yes_counts_as_one(labels, family, tmp_path, small_batches):
    small_batches()
    table = labelled(*labels).sort("y")
    table.write_csv(tmp_path / "d.csv")
    expected = fitted(TABLE, family=family)
    assert expected.outcome_one is None
    for source in (table, tmp_path / "d.csv"):
        result = fitted(source, family=family)
        assert result.outcome_one == ("true" if labels[1] is True else labels[1])
        assert numbers(result) == approx(numbers(expected), rel=1e-6)


@pytest.mark.parametrize(
    ("codes", "family", "one", "sign"),
    [((0, 1), "logit", "at work", 1), ((2, 1), "logit", "home", -1), ((2, 1), "linear", None, -1)],
)
def test_value_labels(codes, family, one, sign, tmp_path):
    names = dict(zip(codes, ["home", "at work"], strict=True))
    labelled(*codes).to_pandas().to_stata(tmp_path / "d.dta", value_labels={"y": names}, write_index=False)
    result = fitted(tmp_path / "d.dta", family=family)
    assert result.outcome_one == one
    assert sign * result.coefficients[-1].estimate == approx(fitted(TABLE, family=family).coefficients[-1].estimate)


@pytest.mark.parametrize("labels", [(False, True), ("no", "yes")])
def test_poisson_refuses_them_and_its_advice_runs(labels):
    with pytest.raises(ModelError, match="two labels") as caught:
        fitted(labelled(*labels), family="poisson")
    outcome = caught.value.fix.split("write ")[1].split(" for")[0]
    advised = fitted(labelled(*labels), family="poisson", outcome=outcome)
    assert numbers(advised) == approx(numbers(fitted(TABLE, family="poisson")))


def test_three_labels_are_refused_until_a_filter_leaves_two():
    with pytest.raises(DataError, match="3 labels"):
        fitted(TABLE, outcome="g")
    assert fitted(TABLE, outcome="g", filter='g != "west"').outcome_one == "south"


def test_numbers_stored_as_text_stay_numbers():
    assert numbers(fitted(labelled("10", "9"))) == approx(numbers(fitted(labelled(10, 9))))
    with pytest.raises(DataError, match=r"row.*'refused'"):
        fitted(labelled("1", "refused"))
