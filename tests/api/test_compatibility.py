"""Files from each released format version still open, whole, and give the same numbers."""

import json

import jsonschema
import pytest
from conftest import ROOT, cli, leaves
from pytest import approx

import semispec

V1 = ROOT / "tests/fixtures/v1"
SAVED = json.loads((V1 / "result.json").read_text())


def test_a_saved_result_opens_whole():
    jsonschema.validate(SAVED, cli("schema", "result").json)
    assert leaves(semispec.Result.from_dict(SAVED).to_dict()).items() >= leaves(SAVED).items()


def test_the_spec_gives_the_saved_numbers():
    now, then = leaves(cli("test", "--spec", V1 / "spec.yaml", "--explain", "--json").json), leaves(SAVED)
    expected = {path: approx(value, rel=1e-7) if isinstance(value, float) else value for path, value in then.items()}
    assert {path: now[path] for path in then} == expected


RELEASED = json.loads((V1 / "released.json").read_text())


@pytest.mark.parametrize("case", RELEASED, ids=lambda case: " ".join(case["arguments"]))
def test_released_commands_keep_their_statistics_and_verdicts(case, monkeypatch):
    monkeypatch.chdir(ROOT)
    now, then = leaves(cli("test", *case["arguments"], "--json").json), leaves(case["result"])
    expected = {path: approx(v, rel=1e-6, abs=1e-300) if isinstance(v, float) else v for path, v in then.items()}
    assert {path: now[path] for path in then} == expected


def test_the_public_names():
    errors = {"SemispecError", "SpecError", "DataError", "ModelError"}
    assert set(semispec.__all__) >= {"run_test", "lm_test", "Spec", "Result", "__version__", *errors}
    assert all(hasattr(semispec, name) for name in semispec.__all__)
