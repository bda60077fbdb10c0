"""The adaptive test beside pyfixest's fit of the same model, in one process and on one thread, with both warm."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from typing import Any

os.environ |= dict.fromkeys(
    ("POLARS_MAX_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"
)

import numpy as np
import pyfixest

import semispec
from benchmarks.datasets import regression
from benchmarks.pages import publish, table
from semispec.engine.dependence.independent import ROUGH_ROWS

ROUNDS = 5
_BATCH, _YEARS = 2056, 20
_MEATS = (3, 0, 1)  # that are summed over rows, by the number of cluster columns


@dataclass(frozen=True)
class Job:
    name: str
    n: int = 200_000
    numeric: int = 4
    dummies: int = 2
    outcome: str = "y"
    clusters: tuple[str, ...] = ()
    with_all_looks: bool = False


JOBS = [
    Job("200,000 rows; 4 numeric regressors and 2 dummies", with_all_looks=True),
    Job("the same with 16 and 8", numeric=16, dummies=8),
    Job(
        "the first, with 10,000 firms and 20 years absorbed, clustered by 50 states",
        outcome="effects",
        clusters=("state",),
    ),
    Job(
        "that panel at 20,000 rows, clustered by firm and by year", 20_000, outcome="effects", clusters=("firm", "year")
    ),
    Job("the first, with unequal variances", outcome="unequal"),
    Job("20,000 rows; 40 numeric regressors and 16 dummies", 20_000, 40, 16, with_all_looks=True),
]


def seconds(work: Callable[[], Any]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def products(job: Job, result: semispec.Result) -> None:
    """Each look's matrix products, on one ready-made batch."""
    m, views = 1 + job.numeric + job.dummies, 1 + (job.outcome == "unequal")
    years, refitted = np.ones((_YEARS, _BATCH)), np.ones((1 + m + _YEARS, _BATCH))
    for r in (look.r_n for look in result.tests[0].looks if look.name != "single"):
        raw, weights = np.ones((m + r, _BATCH)), np.ones((r, m + r))
        basis = np.ones((r, _BATCH), np.float32 if job.n >= ROUGH_ROWS else float)
        for _ in range(round(job.n / _BATCH)):
            for _ in range(views):
                raw @ raw.T
                for first in () if len(job.clusters) == 1 else range(0, r, 32):  # the weights are triangular
                    weights[first : first + 32, : m + first + 32] @ raw[: m + first + 32]
            for left in (years, refitted) if job.clusters else ():
                left @ raw.T
            for _ in range(_MEATS[len(job.clusters)]):
                basis @ basis.T


def measure(job: Job) -> list[str]:
    data = regression(job.n, job.numeric, job.dummies).to_pandas()
    formula = f"{job.outcome} ~ " + " + ".join(name for name in data if name[1:].isdigit())
    formula += " | firm + year" * bool(job.clusters)
    test = partial(
        semispec.run_test, data, formula, statistic="adaptive", cluster=list(job.clusters) or None, threads=1
    )
    fit = partial(pyfixest.feols, formula, data, vcov={"CRV1": "+".join(job.clusters)} if job.clusters else "hetero")
    alone = [seconds(fit) for _ in range(1 + ROUNDS)][1:]
    contestants = [fit, test, partial(products, job, test()), *[partial(test, looks="all")] * job.with_all_looks]
    rounds = [[seconds(work) for work in contestants] for _ in range(ROUNDS)]
    print(job.name, alone, rounds, file=sys.stderr, flush=True)
    after, ours, least, *every = np.min(rounds, axis=0)
    fits = min(alone), after
    return [
        job.name,
        f"{ours:.2f} s",
        "; ".join(f"{theirs:.3f} s" for theirs in fits),
        *("; ".join(f"{own / theirs:.1f}" for theirs in fits) for own in (ours, least)),
        f"{ours / least:.1f}",
        f"{every[0] / ours:.2f}" if every else "",
    ]


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(measure, JOBS))
    header = ["model", "test", "fit", "test ÷ fit", "products ÷ fit", "test ÷ products", "all looks ÷ test"]
    publish("performance.md", "warm", table(header, rows))
