"""result.plot() draws the pictures of the data that was tested, and changes nothing else about a result."""

import copy
import gc
import pickle

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf
from conftest import cli

from semispec import DataError, Result, SpecError, from_fit, run_test
from semispec.execution.local import Threads
from semispec.execution.spool import Spool
from semispec.report.figure import as_file

MODEL = "y ~ x + s(z)"


def image(result):
    return as_file(result.plot(), "svg")


def test_the_pictures_are_those_of_the_command(table, tmp_path, monkeypatch):
    table.write_parquet(tmp_path / "data.parquet")
    monkeypatch.chdir(tmp_path)
    cli("test", "data.parquet", "--formula", MODEL, "--bootstrap", 99, "--plot", "plot.svg")
    result = run_test("data.parquet", MODEL, bootstrap=99)
    monkeypatch.chdir(tmp_path.parent)
    assert image(result) == (tmp_path / "plot.svg").read_bytes()


def test_a_fit_has_pictures(table):
    figure = from_fit(smf.ols("y ~ x + z", table.to_pandas()).fit()).plot()
    assert any("Residuals by z" in axes.get_title() for axes in figure.axes)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_result_is_still_a_plain_record(table):
    result = run_test(table, "y ~ x")
    loaded, unpickled = Result.from_dict(result.to_dict()), pickle.loads(pickle.dumps(result))
    assert result == loaded == unpickled == copy.copy(result) == copy.deepcopy(result)
    assert len(pickle.dumps(result)) < table["x"].estimated_size()
    assert copy.copy(result).plot().axes
    assert copy.deepcopy(result).plot().axes
    for bare in (loaded, unpickled):
        with pytest.raises(DataError, match="no data to draw from"):
            bare.plot()


def test_a_result_keeps_no_workers_or_spool(table, small_batches):
    def alive():
        gc.collect()
        return sum(type(each) in (Spool, Threads) for each in gc.get_objects())

    small_batches()
    before = alive()
    result = run_test(table, "y ~ x")
    assert alive() <= before
    result.plot()
    assert alive() <= before


def test_a_table_that_is_changed_is_drawn_as_it_was_tested(table):
    result = run_test(table, "y ~ x")
    expected = image(run_test(table, "y ~ x"))
    table[0, "x"] = 9.0
    assert image(result) == expected


def test_changed_memory_is_refused(table):
    z = table["z"].to_numpy(writable=True)
    result = run_test(table.with_columns(pl.Series("z", z)), MODEL)
    np.add(z, 10, out=z)  # which changes no statistic
    with pytest.raises(DataError, match="has changed"):
        result.plot()


def test_a_changed_or_lost_file_is_refused(table, tmp_path):
    table.write_csv(path := tmp_path / "data.csv")
    result = run_test(path, "y ~ x")
    table.with_columns(pl.col("x").reverse()).write_csv(path)
    with pytest.raises(DataError, match="has changed"):
        result.plot()
    path.unlink()
    with pytest.raises(DataError, match="no longer as it was"):
        result.plot()


def test_without_matplotlib_the_extra_is_named(table, monkeypatch):
    monkeypatch.setattr("semispec.errors.find_spec", lambda name: None)
    with pytest.raises(SpecError, match="extra 'plot'"):
        run_test(table, "y ~ x").plot()
