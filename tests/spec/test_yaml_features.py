"""No YAML feature drops part of a spec in silence."""

import pytest

from semispec import SpecError
from semispec.spec.load import load_spec, parse_setting

MODEL = "outcome: y\nnull: x\n"


@pytest.fixture
def load(tmp_path):
    def run(text, **overrides):
        (tmp_path / "model.yaml").write_text(text, encoding="utf-8")
        return load_spec(tmp_path / "model.yaml", overrides)

    return run


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("filter: ! member", "(?s)line 3.*tag.*filter: not member"),
        ("filter: !member", "filter: not member"),
        ("filter: !(a > 1) & b", r"filter: '!\(a > 1\) & b'"),
        ("filter:\n  ! member", "line 4.*tag"),
        ("filter: !!member", "tag"),
        ("filter: !! member", "line 3"),
        ("filter: !!null member", "tag"),
        ("read: !include other.yaml", "tag"),
        ("read: {missing: [! NA]}", "tag"),
        ("! filter: member", "tag"),
        ("filter: &member", "anchor"),
        ("alternative:\n  <<: z", "line 4.*merge"),
        ("---\nfilter: member", "line 3.*second document"),
        ("...\nfilter: member", "line 4"),
        ("read:\n  missing: #N/A", "(?s)line 4.*comment.*'#N/A'"),
        ("read:\n  missing:\n    - NA\n    - #DIV/0!", "line 6.*comment"),
        ("read:\n  separator: #", "comment"),
        ("filter: g == 'item #1'", "comment"),
        ("read:\n  missing: |", "block of text"),
        ("read:\n  missing:\n  - NA\n    - -99", "joins these lines"),
        ("read:\n  missing: |\n    NA\n    -99", "joins these lines"),
        ('name: "\\UFFFFFFFF"', "forbids"),
    ],
)
def test_what_yaml_would_drop_is_refused(load, lines, message):
    with pytest.raises(SpecError, match=message):
        load(f"{MODEL}{lines}\n")


@pytest.mark.parametrize("directive", ["%YAML 1.3", "%YAML 1.0", "%YAML 2.0", "%filter x", "%TAG !! tag:a,2000:"])
def test_other_directives_are_refused(load, directive):
    with pytest.raises(SpecError, match=r"line 1.*directives"):
        load(f"{directive}\n---\n{MODEL}")


def test_a_tag_in_a_setting():
    with pytest.raises(SpecError, match="tag"):
        parse_setting("absorb=[! a]")


def test_features_that_lose_nothing_are_honoured(load, caplog):
    spec = load(
        "%YAML 1.2\n---\noutcome: y  # 2020 only\nnull: &base x + z # the usual\nalternative: !!map {same: *base}\n"
        "name: !!str 2020\na_n: !!int 4\ncluster: !!str false\nweights: #w\nfilter: >\n  a > 1\n  and ! b\n...\n"
    )
    assert (spec.name, spec.a_n, spec.cluster, spec.weights) == ("2020", 4, "false", None)
    assert (spec.alternative_terms, spec.filter) == ({"same": "x + z"}, "a > 1 and ! b")
    assert not caplog.text


@pytest.mark.parametrize("terms", ["x ## z", "x # c.z", "x # z + v", "x #2"])
def test_a_comment_that_reads_like_the_value_is_noted(load, caplog, terms):
    assert load(f"outcome: y\nnull: {terms}\n").null_terms == "x"
    assert "line 2" in caplog.text


@pytest.mark.parametrize("draws", ["1_000", "1000.0", "+1000"])
def test_a_seed_keeps_the_draws_however_they_are_written(load, draws):
    assert load(f"{MODEL}bootstrap: {draws}", **{"bootstrap.seed": 3}).bootstrap.draws == 1000
