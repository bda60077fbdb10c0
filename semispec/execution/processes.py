"""Independent replications, on this machine's cores or on Dask workers."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Any

from semispec.execution.base import R, T
from semispec.execution.local import available_cores, batch_settings


def replicate(
    work: Callable[[T], R], tasks: Sequence[T], processes: int | None = None, scheduler: Any = None
) -> Generator[R, None, None]:
    """`map`, in order. Small replications are mostly Python, so they need processes and not threads."""
    if scheduler is not None:
        from semispec.execution.cluster import connect, spread

        with connect(scheduler) as client:
            yield from spread(client, work, ((task,) for task in tasks))
        return
    count = min(processes or available_cores(), len(tasks))
    if count <= 1:
        yield from map(partial(_run, work), tasks)
        return
    # Ctrl-C reaches the whole process group. The children inherit our ignoring it, and we stop them.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        pool = multiprocessing.get_context("spawn").Pool(count, _one_thread_each)
    finally:
        signal.signal(signal.SIGINT, handler)
    with pool:
        yield from pool.imap(partial(_run, work), tasks)


def _one_thread_each() -> None:
    os.environ["POLARS_MAX_THREADS"] = "1"


def _run(work: Callable[[T], R], task: T) -> R:
    with batch_settings():
        return work(task)
