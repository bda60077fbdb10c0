"""How often the defaults reject a true null, with new regressors in every replication."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from benchmarks.pages import publish, table
from semispec.analysis.run import analyse
from semispec.execution.local import Threads
from semispec.execution.processes import replicate
from semispec.spec.load import load_spec
from semispec.studies.paper_design import draw_sample

Maker = Callable[[int, np.random.Generator], pl.DataFrame]


def paper(n: int, random: np.random.Generator) -> pl.DataFrame:
    return draw_sample(n, random).table(null_holds=True)


def one_regressor(n: int, random: np.random.Generator) -> pl.DataFrame:
    x = random.uniform(-2, 2, n)
    return pl.DataFrame({"x": x, "y": 1 + x + random.normal(0, 1 + 0.5 * np.abs(x))})


def surface_and_dummy(n: int, random: np.random.Generator) -> pl.DataFrame:
    sample = draw_sample(n, random)
    d = random.random(n) < 0.4 + 0.1 * sample.x1
    return pl.DataFrame({"x": sample.x1, "z": sample.x2, "d": d, "y": sample.y + sample.departure + d})


def linear(count: int, n: int, random: np.random.Generator) -> pl.DataFrame:
    x = random.standard_normal((count, n)) + 0.5 * random.standard_normal(n)
    return pl.DataFrame(
        {
            "y": x.sum(axis=0) + random.normal(0, 1 + 0.3 * np.abs(x[0])),
            **{f"x{i + 1}": x[i] for i in range(count)},
        }
    )


CASES: list[tuple[str, Maker, str, int, int]] = [
    *(("the paper's", paper, "y ~ x1 + s(x2)", n, 1000) for n in (250, 1000, 10_000, 100_000)),
    ("the paper's", paper, "y ~ x1 + s(x2)", 1_000_000, 200),
    ("one regressor", one_regressor, "y ~ x", 500, 1000),
    ("a surface and a dummy", surface_and_dummy, "y ~ s(x, z) + d", 1000, 1000),
    ("three normal regressors", partial(linear, 3), "y ~ x1 + x2 + x3", 88, 1000),
]


def replication(case: int, number: int) -> tuple[float, bool]:
    _, make, formula, n, _ = CASES[case]
    spec = load_spec(formula, {"statistic": "robust"})  # the default here, without its second opinion
    result = analyse(make(n, np.random.default_rng([case, number])), spec, Threads()).result
    return result.p_value, any(warning.code == "null_too_coarse" for warning in result.warnings)


def main() -> None:
    rows = []
    for case, (name, _, formula, n, reps) in enumerate(CASES):
        p_values, coarse = np.array(list(replicate(partial(replication, case), range(reps)))).T
        rates = [f"{np.mean(rate):.3f}" for rate in (p_values <= 0.05, p_values <= 0.01, coarse)]
        rows.append([name, f"`{formula}`", f"{n:,}", f"{reps:,}", *rates])
        print(*rows[-1], file=sys.stderr, flush=True)
    header = ["design", "null", "n", "replications", "at 0.05", "at 0.01", "`null_too_coarse`"]
    publish("simulations.md", "levels", table(header, rows))


if __name__ == "__main__":
    main()
