"""The key `formula`, wherever keys can be given."""

import pytest
from conftest import cli

from semispec import Spec
from semispec.errors import SpecError
from semispec.spec.load import load_spec

BARS = "y ~ x | firm + year | d ~ z"
KEYS = {"outcome": "y", "null_terms": "d + x", "absorb": ["firm", "year"], "endogenous": "d", "instruments": "z"}


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "m.yaml").write_text(text)
        return tmp_path / "m.yaml"

    return write


def test_it_stands_for_its_keys_everywhere(written):
    expected = Spec(**KEYS, cluster="firm")
    assert Spec(formula=BARS, cluster="firm") == expected
    assert load_spec(BARS, {"cluster": "firm"}) == expected
    assert load_spec(None, {"formula": BARS, "cluster": "firm"}) == expected
    assert load_spec(written(f"formula: {BARS}\ncluster: firm")) == expected
    assert load_spec(written("outcome: a\nnull: b\nabsorb: c\ncluster: firm"), {"formula": BARS}) == expected


@pytest.mark.parametrize("key", KEYS)
def test_a_key_beside_the_formula_that_gives_it_is_refused(key, written):
    with pytest.raises(SpecError, match=f"`{key}` is given twice"):
        Spec(formula=BARS, cluster="firm", **{key: "w"})
    with pytest.raises(SpecError, match=f"(?s)line 3.*`{key}` is given twice"):
        load_spec(written(f"formula: {BARS}\ncluster: firm\n{key}: w"))


def test_an_option_overrides_a_file_but_not_the_bars_in_the_same_call(written):
    path = written("formula: y ~ x | firm\ncluster: firm")
    assert load_spec(path, {"absorb": "year"}).absorb == ("year",)
    assert load_spec(path, {"formula": "y ~ z"}).absorb is None
    with pytest.raises(SpecError, match="`absorb` is given twice"):
        load_spec("y ~ x | firm", {"absorb": "year", "cluster": "firm"})


@pytest.mark.parametrize("formula", ["y ~ x +", "y + w ~ x", "[y, x]", "y"])
def test_an_error_has_its_line(formula, written):
    with pytest.raises(SpecError, match="line 2"):
        load_spec(written(f"alpha: 0.1\nformula: {formula}"))


def test_the_schema_takes_the_formula_or_its_sides():
    spec = cli("schema", "spec").json
    assert spec["properties"]["formula"]["type"] == "string"
    assert [way["required"] for way in spec["oneOf"]] == [["outcome", "null_terms"], ["outcome", "null"], ["formula"]]
    assert "required" not in spec
