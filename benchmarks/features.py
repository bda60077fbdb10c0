"""What a focus, an adoption, two clusters and `diagnose` cost: whole process against whole process, in one run."""

import compileall
import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

from benchmarks.pages import ROOT, publish, table
from benchmarks.timing import race, run

RELEASE = "d132eb6"  # 0.2.0, whose focus has no average effect
ADAPTIVE = ["--statistic", "adaptive"]
WAGES = "log(wage) ~ education + experience + ethnicity + region + smsa + parttime"
CURVED = "I(y + 0.3*a^2 + 0.3*b*c) ~ a + b + c"  # so that there is something to repair

Command = list[object]


def ours(verb: str, *arguments: object) -> Command:
    return ["-m", "semispec", verb, *arguments, "--json"]


def pairs(folder: Path) -> dict[str, tuple[Command, str, Command]]:
    """Each work, and what it is compared with."""

    def data(kind: str, n: int) -> Path:
        run(["-m", "benchmarks.datasets", kind, n, path := folder / f"{kind}-{n}.parquet"])
        return path

    archive = subprocess.run(["git", "archive", RELEASE, "semispec"], cwd=ROOT, check=True, capture_output=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    released = f"import runpy, sys; sys.path.insert(0, {str(folder)!r}); runpy.run_module('semispec', None, '__main__')"

    panel = data("adoption", 1_000_000)
    models = {
        "1,000 rows": ([data("panel", 1000), "--formula", CURVED], "a"),
        "28,155 wage records": (["sample_data/cps1988.csv", "--formula", WAGES], "education"),
        "1,000,000 rows": ([panel, "--formula", CURVED], "a"),
    }
    found = {}
    for name, (model, focus) in models.items():
        found[f"`diagnose --focus`, {name}"] = (
            ours("diagnose", *model, "--focus", focus),
            "adaptive",
            ours("test", *model, *ADAPTIVE),
        )
    for name, (model, focus) in list(models.items())[1:]:
        command = ours("test", *model, "--focus", focus)
        found[f"`test --focus`, {name}"] = command, "release 0.2.0", ["-c", released, *command[2:]]
    plain = ours("test", panel, "--formula", "y ~ treated + a + b + c | firm + year", "--cluster", "firm", *ADAPTIVE)
    lagged = ours("test", panel, "--formula", "y ~ treated + a + L(b) + c | firm + year", "--panel", "firm,year")
    found["a lag and an adoption, 1,000,000 rows"] = lagged, "without them", plain
    found["clustered by firm and year, 1,000,000 rows"] = [*plain, "--cluster", "year"], "by firm", plain
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        works = pairs(Path(scratch))
        times = race({tuple(each): each for own, _, other in works.values() for each in (own, other)}, 1)
    rows = [
        [
            work,
            mine := times[tuple(own)],
            f"{name}: {(theirs := times[tuple(other)])}",
            f"{mine.seconds / theirs.seconds:.1f}×",
        ]
        for work, (own, name, other) in works.items()
    ]
    publish("performance.md", "features", table(["work", "semispec", "compared with", "ratio"], rows))
