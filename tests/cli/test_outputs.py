"""No output destroys an input, another output or a log."""

import os
from pathlib import Path

import pytest
from conftest import cli, make_table

MODEL = "outcome: y\nnull: x\nalternative: z\nexpect: rejected\n"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts").mkdir()
    for name in ("d.csv", "d.png", "parts/1.csv", "parts/2.csv"):
        make_table(200).write_csv(name)
    for name, data in {"m": "d.csv", "folder": "parts", "glob": "parts/*.csv", "home": "~nobody-here/d.csv"}.items():
        Path(f"{name}.yaml").write_text(f"data: {data}\n{MODEL}")
    Path("broken.yaml").write_text("data: d.csv\noutcome: [y\n")
    os.link("d.csv", "hard.json")
    Path("soft.json").symlink_to("parts/2.csv")
    Path("later.md").symlink_to("new.json")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("check m.yaml --junit d.csv", "is an input"),
        ("check broken.yaml --junit d.csv", "is an input"),
        ("check m.yaml --data parts --junit d.csv", "is an input"),
        ("check folder.yaml --markdown parts/2.csv", "is an input"),
        ("check glob.yaml --markdown parts/2.csv", "is an input"),
        ("check m.y* --markdown m.yaml", "is an input"),
        ("test --spec m.yaml --output hard.json", "is an input"),
        ("test parts --spec m.yaml --output soft.json", "is an input"),
        ("test d.png --spec m.yaml --plot d.png", "is an input"),
        ("check m.yaml --junit out --markdown parts/../out", "both go to"),
        ("test --spec m.yaml --output new.json --output later.md", "both go to"),
        ("test --spec home.yaml", "~nobody-here"),
        ("test --spec ~nobody-here/m.yaml", "~nobody-here"),
    ],
)
def test_refused_and_nothing_changes(command, words):
    before = contents()
    run = cli(*command.split())
    assert (run.code, contents()) == (2, before)
    assert words in run.err


def test_a_report_beside_the_parts_can_be_written_again():
    for _ in range(2):
        assert cli("test", "--spec", "folder.yaml", "--output", "parts/r.json", "--output", "parts/r.json").code == 0


def test_a_descriptor_is_written_where_it_stands():
    with Path("log").open("a") as log:
        print("earlier", file=log, flush=True)
        Path("link").symlink_to(f"/dev/fd/{log.fileno()}")
        assert cli("check", "m.yaml", "--junit", "link", "--markdown", "link").code == 0
    text = Path("log").read_text()
    assert text.startswith("earlier\n")
    assert "<testsuite" in text
    assert "| ok |" in text
