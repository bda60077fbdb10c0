"""The flags that describe the model reach the spec, on every command that has them."""

import pytest
from conftest import cli

from semispec.errors import SpecError


@pytest.fixture(params=["test", "calibrate"])
def run(request, monkeypatch):
    """The command's outcome, and the spec that it would analyse."""
    specs = []

    def stop(data, spec, *args, **options):
        specs.append(spec)
        raise SpecError("Stopped.", "")

    monkeypatch.setattr("semispec.analysis.run.analyse", stop)
    return lambda args: (cli(request.param, "d.csv", *args.split()), specs.pop() if specs else None)


@pytest.mark.parametrize(
    ("args", "keys"),
    [
        ("--cluster a", {"cluster": "a"}),
        ("--cluster a --cluster b", {"cluster": ("a", "b")}),
        ("--set cluster=[a,b]", {"cluster": ("a", "b")}),
        ("--cluster False", {"cluster": False}),
        ("--time t --family probit", {"time": "t", "family": "probit"}),
        ("--endogenous x --endogenous d --instruments z+w", {"endogenous": ("x", "d"), "instruments": "z+w"}),
        ("--endogenous x --instruments z --instruments w", {"instruments": "z + w"}),
        ("--focus x --focus d --tolerance 0.01", {"focus": ("x", "d"), "tolerance": 0.01}),
        ("--statistic adaptive", {"statistic": "adaptive"}),
        ("--formula y~x|a^b|d~z --cluster a", {"absorb": ("a^b",), "endogenous": ("d",), "instruments": "z"}),
    ],
)
def test_each_flag_reaches_the_spec(run, args, keys):
    _, spec = run(f"--set formula=y~x+d {args}")
    assert {key: getattr(spec, key) for key in keys} == keys


@pytest.mark.parametrize(
    ("args", "error"),
    [
        ("--formula y~x --cluster a --cluster b --cluster c", "two is the most"),
        ("--formula y~x --cluster a --cluster false", "both as false and as a column"),
        ("--formula y~x|a --absorb b --cluster a", "`absorb` is given twice"),
        ("--set formula=y~x --set outcome=z", "`outcome` is given twice"),
    ],
)
def test_a_clash_is_an_error(run, args, error):
    done, spec = run(args)
    assert (done.code, spec) == (2, None)
    assert error in done.err
