import jsonschema
import pytest
from conftest import cli, make_table
from pytest import approx

MODEL = ["--formula", "y ~ d + g + s(z) + x", "--focus", "d"]


@pytest.fixture
def data(tmp_path):
    table, path = make_table(seed=1), tmp_path / "data.csv"
    table.with_columns(y=table["y"] + table["x"] ** 2).write_csv(path)
    return path


def test_the_saved_spec_runs_from_anywhere_and_passes_check(data, tmp_path):
    (folder := tmp_path / "models").mkdir()
    run = cli("repair", data, *MODEL, "--cluster", "firm", "--json", "--output", folder / "m.yaml")
    jsonschema.validate(run.json, cli("schema", "repair").json)
    assert (run.code, run.json["adequate"]) == (0, True)
    again = cli("test", "--spec", folder / "m.yaml", "--json").json
    assert (again["spec"]["cluster"], again["focus"][0]["term"]) == ("firm", "d")
    assert again["p_value"] == approx(run.json["p_value"])
    assert cli("check", folder / "m.yaml").code == 0


def test_the_table_and_its_formula(data):
    run, record = cli("repair", data, *MODEL), cli("repair", data, *MODEL, "--json").json
    assert run.out.startswith("Mended in")
    assert record["formula"] in run.out.splitlines()
    assert "flatters" in run.out
    assert all(step["change"][:20] in run.out for step in record["steps"])


def test_it_does_not_replace_its_own_spec(data, tmp_path):
    (spec := tmp_path / "m.yaml").write_text(text := "formula: y ~ x + z\n")
    run = cli("repair", data, "--spec", spec, "--output", spec)
    assert (run.code, run.out, spec.read_text()) == (2, "", text)
