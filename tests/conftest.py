import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import settings

from semispec.cli.app import app

ROOT = Path(__file__).resolve().parent.parent
WAGES = ROOT / "sample_data/cps1988.csv"
PAPER = ROOT / "sample_data/paper.csv"
PANEL = ROOT / "sample_data/wagepan.csv"
COMMAND = [sys.executable, "-m", "semispec"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def make_table(n=600, seed=0):
    """Correlated regressors, heteroskedastic and clustered errors, and a true null `x + g + s(z)`."""
    random = np.random.default_rng(seed)
    z = random.uniform(-2, 2, n)
    x, v = 0.5 * z + random.uniform(-1, 2, n), random.uniform(1, 3, n)
    g, firm = random.choice(["north", "south", "west"], n), random.integers(0, n // 3, n)
    noise = random.normal(0, 1 + 0.3 * np.abs(x)) + 0.3 * random.normal(size=n)[firm]
    columns = {"x": x, "z": z, "v": v, "g": g, "d": random.integers(0, 2, n), "w": random.uniform(0.5, 3, n)}
    return pl.DataFrame(
        {"y": x + np.sin(z) + (g == "west") + noise, **columns, "firm": firm, "year": random.integers(0, 7, n)}
    )


@pytest.fixture
def table():
    return make_table()


def arrays(table, names):
    return [table[name].to_numpy() for name in names.split()]


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.fixture
def small_batches(monkeypatch):
    """Many chunks and batches, all spilled to disk, a thin sample, and nothing held for the bootstrap."""

    def apply(rows=97):
        for module in ("data.readers.in_memory", "data.readers.arrow.batches"):
            monkeypatch.setattr(f"semispec.{module}.FRAME_ROWS", rows)
        monkeypatch.setattr("semispec.engine.stream.rows.BATCH_ROWS", (1, rows // 2))
        monkeypatch.setattr("semispec.engine.stream.rows.SAMPLE_ROWS", 150)
        monkeypatch.setattr("semispec.execution.local.MEMORY_BYTES", 0)
        monkeypatch.setattr("semispec.engine.nulls.residuals.HELD_CELLS", 0)
        monkeypatch.setattr("semispec.engine.linalg.absorb._LEVELS_AT_ONCE", 7)
        monkeypatch.setattr("semispec.engine.stream.quantiles.GATHERED", 16)
        monkeypatch.setattr("semispec.engine.stream.quantiles.THINNED", 4)
        monkeypatch.setattr("semispec.engine.stream.quantiles.WHOLE_CELLS", 0)

    return apply


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def cli(*args):
    """The command line, in this process."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        app([str(arg) for arg in args], prog_name="semispec")
    return Run(stop.value.code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


PROSE = ("semispec_version", "message", "treatment", "not_tested")


def leaves(value, path=()):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, item in items if key not in PROSE for k, v in leaves(item, (*path, key)).items()}
    return {path: value}
