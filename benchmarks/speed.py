"""Whole process against whole process, in one run. Prints the ratios and rewrites docs/performance.md.

This process imports no numerical library until the end: a child's peak memory starts from its parent's.
"""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from benchmarks.pages import ROOT, publish, table

MILLION = 1_000_000
ROUNDS = 3
GASOLINE = ["--spec", "configs/paper/flexible_age.yaml"]
IMPORTS = "import numpy,scipy.special,polars,pyarrow.parquet,pyarrow.csv,pydantic,typer,rich.console,ruamel.yaml"
# The least arithmetic for each row, with m = 21, k = 110 and r = 89: one Gram matrix, Z̃ and the meat.
FLOPS_PER_ROW = 110**2 + 2 * 21 * 89 + 89**2
MATMUL = """
import numpy, timeit
a = numpy.random.rand(3000, 3000)
print(2 * 3000**3 / min(timeit.repeat(lambda: a @ a, number=1, repeat=7)))
"""


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float
    output: Any

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"

    def value(self, key: str) -> float:
        return float(self.output["tests"][0][key] if "tests" in self.output else self.output[key])


def run(arguments: Sequence[object]) -> Timing:
    command = [sys.executable, *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Timing(time.perf_counter() - start, usage.ru_maxrss * unit / 1e6, json.loads(output or "null"))


def race(contestants: dict[Any, list[object]], rounds: int = ROUNDS) -> dict[Any, Timing]:
    """Each contestant's best time and worst memory. They take turns, so a slow spell hits them all."""
    timings: dict[Any, list[Timing]] = {name: [] for name in contestants}
    for _ in range(rounds):
        for name, arguments in contestants.items():
            timings[name].append(run(arguments))
            print(name, timings[name][-1], file=sys.stderr, flush=True)
    return {
        name: Timing(min(t.seconds for t in own), max(t.megabytes for t in own), own[0].output)
        for name, own in timings.items()
    }


def measure(folder: Path) -> dict[Any, Timing]:
    def data(n: int, suffix: str = "parquet", kind: str = "gasoline") -> Path:
        path = folder / f"{kind}-{n}.{suffix}"
        if not path.exists():
            run(["-m", "benchmarks.datasets", kind, n, path])
        return path

    def ours(path: Path, *flags: object) -> list[object]:
        return ["-m", "semispec", "test", path, "--json", *flags]

    def baseline(name: str, n: int) -> list[object]:
        return ["-m", "benchmarks.baselines", name, data(n)]

    sizes = (10_000, 100_000, MILLION)
    contestants: dict[Any, list[object]] = {("numpy", n): baseline("numpy", n) for n in sizes}
    contestants |= {("parquet", n): ours(data(n), *GASOLINE) for n in (*sizes, 10 * MILLION)}
    contestants |= {("csv", n): ours(data(n, "csv"), *GASOLINE) for n in (MILLION, 10 * MILLION)}
    contestants |= {
        "statsmodels": baseline("statsmodels", MILLION),
        "defaults": ours(data(MILLION, kind="paper"), "--formula", "y ~ x1 + s(x2)"),
        "explain": ours(data(MILLION), *GASOLINE, "--explain"),
        "loop": baseline("bootstrap", 6230),
        "draws": ours(data(6230), *GASOLINE, "--bootstrap", 9999),
    }
    small = {"small": ours(data(1000, "csv", "paper"), "--formula", "y ~ x1 + s(x2)"), "imports": ["-c", IMPORTS]}
    once = {
        "large draws": ours(data(MILLION), *GASOLINE, "--bootstrap", 399),
        "calibrate": ["-m", "semispec", "calibrate", data(5000, kind="paper"), "--formula", "y ~ x1 + s(x2)", "--json"],
        "reading": ["-m", "benchmarks.reading", data(MILLION, "csv")],
        "matmul": ["-c", MATMUL],
    }
    return race(contestants) | race(small, 9) | race(once, 1)


def targets(t: dict[Any, Timing]) -> str:
    first = t["parquet", MILLION]

    def at_least(work: str, ours: Timing, other: Timing, name: str, floor: float) -> list[str]:
        if abs(ours.value("xi") / other.value("xi") - 1) > 1e-8:
            raise SystemExit(f"xi differs from that of {name}.")
        ratio = other.seconds / ours.seconds
        return [work, str(ours), f"{name}: {other}", f"{ratio:.1f}× faster", f"≥ {floor}×", met(ratio >= floor)]

    def at_most(work: str, ours: Timing, other: Timing, name: str, ceiling: float) -> list[str]:
        ratio = ours.seconds / other.seconds
        return [work, str(ours), f"{name}: {other}", f"{ratio:.2f}× the time", f"≤ {ceiling}×", met(ratio <= ceiling)]

    def within(work: str, ours: Timing, most: int) -> list[str]:
        return [work, str(ours), "", f"{ours.megabytes:.0f} MB", f"≤ {most} MB", met(ours.megabytes <= most)]

    if t["draws"].value("p_value") != t["loop"].value("p"):
        raise SystemExit("The bootstrap p-value differs from the loop's.")
    rows = [
        at_least("1,000,000 rows", first, t["numpy", MILLION], "NumPy", 6),
        at_least("1,000,000 rows", first, t["statsmodels"], "statsmodels", 12),
    ]
    for kind, name in (("parquet", "Parquet"), ("csv", "CSV")):
        work, large = f"10,000,000 rows, {name}", t[kind, 10 * MILLION]
        rows += [at_most(work, large, t[kind, MILLION], "1,000,000 rows", 11), within(work, large, 600)]
    reading, seconds = t["reading"].output, t["calibrate"].seconds
    fastest = min(("polars", "pyarrow"), key=reading.get)
    slower = reading["semispec"] / reading[fastest]
    read_cells = [f"{reading['semispec']:.3f} s", f"{fastest}: {reading[fastest]:.3f} s", f"{slower:.2f}× the time"]
    rows += [
        at_least("6,230 rows, 9,999 draws", t["draws"], t["loop"], "NumPy loop", 5),
        within("1,000,000 rows, 399 draws", t["large draws"], 800),
        at_most("1,000,000 rows, two variables, every default", t["defaults"], first, "first row", 4),
        at_most("1,000,000 rows, `--explain`", t["explain"], first, "first row", 2),
        at_most("1,000 rows, every default", t["small"], t["imports"], "imports alone", 1.3),
        ["reading a CSV of 1,000,000 rows", *read_cells, "≤ 1.3×", met(slower <= 1.3)],
        ["`calibrate`, 5,000 rows", str(t["calibrate"]), "", f"{seconds:.0f} s", "≤ 60 s", met(seconds <= 60)],
    ]
    return table(["work", "semispec", "compared with", "result", "target", "met"], rows)


def met(holds: bool) -> str:
    return "yes" if holds else "**no**"


def limits(t: dict[Any, Timing]) -> str:
    peak, whole = t["matmul"].output, t["parquet", MILLION].seconds
    floor, start = FLOPS_PER_ROW * MILLION / peak, t["parquet", 10_000].seconds
    per_million = (t["parquet", 10 * MILLION].seconds - whole) / 9
    return (
        f"This machine multiplies large matrices at {peak / 1e9:.0f} GFLOP/s. At that rate the least arithmetic for "
        f"the first row, {FLOPS_PER_ROW:,} operations a row, would take {floor:.2f} s. The whole process takes "
        f"{whole / floor:.1f} times that, and {(whole - start) / floor:.1f} times without the {start:.2f} s that "
        f"10,000 rows take. Each further million rows costs {per_million:.2f} s, so a billion would take about "
        f"{per_million * 1000 / 60:.0f} minutes here if the disk kept up."
    )


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "polars", "pyarrow", "statsmodels"))
    return (
        f"Measured on {os.cpu_count()} cores of an {model[1] if model else platform.machine()} with {memory:.0f} GiB, "
        f"under {platform.system()}, with Python {platform.python_version()}, {libraries}."
    )


def plot(t: dict[Any, Timing]) -> None:
    from matplotlib.figure import Figure

    from semispec.report.figure import LINES, saved

    def draw(figure: Figure) -> None:
        names = {"parquet": "semispec, Parquet", "numpy": "plain NumPy", "csv": "semispec, CSV"}
        for axes, quantity in zip(figure.subplots(1, 2), ("seconds", "megabytes"), strict=True):
            for (kind, name), style in zip(names.items(), LINES, strict=False):
                sizes = [key[1] for key in t if key[0] == kind]
                axes.loglog(sizes, [getattr(t[kind, n], quantity) for n in sizes], label=name, **style)
            axes.set(xlabel="rows", ylabel=quantity if quantity == "seconds" else "peak megabytes")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter("{x:,.0f}")
                axis.set_minor_formatter("")
        axes.set_ylim(bottom=100)
        axes.legend()

    (ROOT / "docs/images/scaling.png").write_bytes(saved(draw, (8, 3), "png"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        results = measure(Path(scratch))
    for marker, content in {"targets": targets(results), "limits": limits(results), "hardware": hardware()}.items():
        publish("performance.md", marker, content)
    plot(results)
