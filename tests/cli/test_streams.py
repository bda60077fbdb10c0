"""Standard streams and temporary folders that fail, and Windows' ways with arguments and text."""

import io
import os
import shlex
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest
from conftest import COMMAND, cli, make_table

from semispec import DataError
from semispec.cli import main
from semispec.cli.app import app
from semispec.execution.spool import Spool

needs_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_table(200).write_csv("d.csv", separator=";")
    Path("m.yaml").write_text("data: d.csv\noutcome: y\nnull: x\nalternative: z\nexpect: rejected\n")


def shell(words, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    return subprocess.run(f"{shlex.join(COMMAND)} {words}", shell=True, text=True, check=False, **streams)


@pytest.mark.parametrize(
    ("words", "code", "out", "err"),
    [
        ("check m.yaml >&-", 2, "", "Cannot write to standard output"),
        ("check m.yaml <&- 2>&-", 0, "1 passed", ""),
        ("--version >&-", 2, "", "Cannot write to standard output"),
        ("test 2>&-", 2, "", ""),
        pytest.param("check m.yaml 2>/dev/full", 2, "1 passed", "", marks=needs_full),
        pytest.param("--help >/dev/full", 2, "", "Cannot write to standard output", marks=needs_full),
        pytest.param("--nothing 2>/dev/full", 2, "", "", marks=needs_full),
    ],
)
def test_a_failed_stream_is_no_rejection(words, code, out, err):
    done = shell(words)
    assert (done.returncode, out in done.stdout, err in done.stderr) == (code, True, True)
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(("words", "stream"), [("--help", "stdout"), ("--nothing", "stderr")])
def test_a_closed_pipe_under_typer(words, stream):
    reader, writer = os.pipe()
    os.close(reader)
    assert shell(words, **{stream: writer}).returncode == 141
    os.close(writer)


def test_a_log_keeps_its_lines():
    Path("log").write_text("earlier\n")
    assert shell("check m.yaml --markdown log >> log").returncode == 2
    assert shell("check m.yaml --markdown /dev/stdout >> log").returncode == 0
    text = Path("log").read_text()
    assert (text.startswith("earlier\n#"), text.count("1 passed")) == (True, 2)


def test_no_temporary_folder(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setattr(tempfile, "_candidate_tempdir_list", lambda: ["absent"])
    with pytest.raises(DataError, match="TMPDIR"):
        Spool()
    monkeypatch.setattr("semispec.analysis.run.analyse", lambda *args, **options: tempfile.mkdtemp())
    run = cli("test", "--spec", "m.yaml")
    assert (run.code, "TMPDIR" in run.err) == (2, True)


def test_globs_on_windows(monkeypatch, capsys):
    make_table(100).write_csv("e.csv", separator=";")
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    for words, shown in {"test *.csv --spec m.yaml --json": '"n": 300', "check *.yaml": "1 passed"}.items():
        monkeypatch.setattr(sys, "argv", ["semispec", *words.split()])
        assert main._run() == 0
        assert shown in capsys.readouterr().out


@pytest.mark.parametrize("shell_reads", ["utf-8", "cp437"])
def test_init_under_a_code_page(shell_reads):
    make_table(200).select("y", "x", "z").rename({"y": "płaca", "x": "größe", "z": "年龄 😀"}).write_csv("é.csv")
    out = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    with redirect_stdout(out), pytest.raises(SystemExit):
        app(["init", "é.csv", "--outcome", "płaca"])
    Path("new.yaml").write_text(out.buffer.getvalue().decode(shell_reads), encoding="utf-16")
    spec = cli("test", "--spec", "new.yaml", "--json").json["spec"]
    assert (spec["outcome"], spec["null_terms"]) == ("płaca", "größe + `年龄 😀`")


@pytest.mark.parametrize("name", ["spec", "check"])
def test_the_schema_in_a_fresh_process(name):
    """Here no earlier test has built the deferred models."""
    done = shell(f"schema {name}")
    assert (done.returncode, "$defs" in done.stdout) == (0, True)
