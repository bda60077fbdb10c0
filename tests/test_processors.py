"""Seeded figures are the same under two kernels of the linear algebra library."""

import json
import os
import subprocess
import sys

import pytest
from conftest import COMMAND, PANEL, PAPER, leaves
from pytest import approx

PROBE = "import numpy, threadpoolctl as t; numpy.eye(99) @ numpy.eye(99); print(t.threadpool_info()[0]['architecture'])"


def under(kernel, *command):
    environment = {**os.environ, "OPENBLAS_CORETYPE": kernel}
    return subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)


@pytest.fixture(scope="module")
def kernels():
    """A kernel that this processor lacks either crashes, or falls back on another."""
    found = {}
    for kernel in ("SkylakeX", "Haswell", "Nehalem", "NeoverseN1", "ARMV8"):
        done = under(kernel, sys.executable, "-c", PROBE)
        if done.returncode == 0:
            found.setdefault(done.stdout, kernel)
        if len(found) == 2:
            return list(found.values())
    pytest.skip("this machine has one kernel")


@pytest.mark.parametrize(
    "arguments",
    [
        ["calibrate", PAPER, "--formula", "y ~ x1 + s(x2)", "--set", "a_n=5", "--reps", 60],
        ["test", PANEL, "--formula", "lwage ~ hours + s(exper)", "--cluster", "year", "--explain", "--bootstrap", 99],
        ["simulate", "--study", "size-power", "--reps", 1, "--threads", 1],
    ],
    ids=lambda arguments: arguments[0],
)
def test_two_kernels_agree(kernels, arguments):
    first, second = (leaves(json.loads(under(kernel, *COMMAND, *arguments, "--json").stdout)) for kernel in kernels)
    assert first == {path: approx(v, rel=1e-6) if isinstance(v, float) else v for path, v in second.items()}
