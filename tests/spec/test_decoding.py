"""A spec that is not UTF-8 is never misread in silence."""

import polars as pl
import pytest
from conftest import cli, make_table

MODEL = 'formula: y ~ x\nalternative: z\nfilter: g != "{}"\n'


@pytest.fixture
def run(tmp_path):
    make_table(200).with_columns(g=pl.Series(["rèka", "rčka", "Łódź", "a"] * 50)).write_csv(tmp_path / "d.csv")

    def with_spec(raw):
        (tmp_path / "m.yaml").write_bytes(raw)
        return cli("test", tmp_path / "d.csv", "--spec", tmp_path / "m.yaml", "--json")

    return with_spec


def test_a_guess_is_shown_even_if_it_matches_another_label(run, caplog):
    run(MODEL.format("rčka").encode("cp1250"))
    assert """line 3 is not UTF-8, and is read as 'filter: g != "rèka"'""" in caplog.text


def test_a_stray_byte_in_a_comment_leaves_the_labels_alone(run, caplog):
    done = run("# café\n".encode("cp1252") + MODEL.format("Łódź").encode())
    assert (done.json["n"], caplog.text) == (150, "")


def test_broken_utf_16_is_refused(run):
    done = run(MODEL.format("a").encode("utf-16")[:-1])
    assert (done.code, "not valid UTF-16" in done.err) == (2, True)
