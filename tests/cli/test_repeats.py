"""Flags and settings given more than once."""

import pytest
from conftest import cli, make_table

TABLE = make_table(200)


@pytest.fixture
def run(tmp_path):
    TABLE.write_csv(tmp_path / "d.csv")
    return lambda *args: cli("test", tmp_path / "d.csv", "--formula", "y ~ x", "--against", "z", "--json", *args)


@pytest.mark.parametrize("flag", [("--filter", ""), ("--set", "filter=")])
def test_every_filter_applies(run, flag):
    done = run(flag[0], f"{flag[1]}x > 1 or d == 1", flag[0], f"{flag[1]}z > 0")
    assert (done.json["n"], done.err) == ((((TABLE["x"] > 1) | (TABLE["d"] == 1)) & (TABLE["z"] > 0)).sum(), "")


def test_each_filter_must_stand_alone(run):
    assert run("--filter", "x > 1) or (d == 1", "--filter", "z > 0").code == 2


@pytest.mark.parametrize(
    ("args", "key", "value", "note"),
    [
        ("--alpha 0.2 --alpha 0.1", "alpha", 0.1, "--alpha is given 2 times"),
        ("--weights v --weights=w", "weights", "w", "Only the last, 'w'"),
        ("--set alpha=0.2 --set alpha=0.1", "alpha", 0.1, "'alpha=0.2' is not used"),
        ("--set filter=d --filter z>0", "filter", "z>0", "'filter=d' is not used"),
        ("--set null=v", "null_terms", "x", "--formula replaces it"),
        ("--cluster false --set absorb=g --set absorb=year", "absorb", ["year"], "repeat --absorb"),
    ],
)
def test_the_last_wins_and_a_note_says_so(run, args, key, value, note):
    done = run(*args.split())
    assert done.json["spec"][key] == value
    assert note in done.err


def test_a_flag_outlasts_a_setting_of_its_section(run):
    done = run("--set", "bootstrap.seed=1", "--set", "bootstrap=99", "--seed", "3")
    assert done.json["spec"]["bootstrap"] == {"draws": 99, "multiplier": "rademacher", "seed": 3}
    assert "'bootstrap.seed=1' is not used" in done.err


def test_replacing_the_filter_of_a_spec_is_noted(run, tmp_path):
    (tmp_path / "m.yaml").write_text("filter: d == 1")
    done = run("--spec", tmp_path / "m.yaml", "--filter", "z > 0")
    assert done.json["n"] == (TABLE["z"] > 0).sum()
    assert "replaces the spec's, 'd == 1'" in done.err
