"""Runs tasks here, on local cores or on a Dask cluster, and gives the results in order."""

from collections import deque
from collections.abc import Generator, Iterable
from typing import Any

import numpy as np

from .._version import __version__
from ..precoders import blas
from .cluster import check_versions, cluster
from .simulation import Outcome, run_task
from .tasks import Task
from .workers import local_pool

AHEAD = 3  # tasks under way for each thread; memory does not grow with their whole number
VERSIONS = __version__, np.__version__


def _run_here(task: Task) -> Outcome:
    # With one BLAS thread, sums are rounded the same way whatever runs the task.
    with blas.one_thread():
        return run_task(task)


def _run_in_worker(task: Task, versions: tuple[str, ...] = VERSIONS) -> Outcome:
    check_versions(VERSIONS, versions, "a worker")
    blas.one_thread()  # not restored, as another thread may be in a task
    return run_task(task)


def run_in_order(
    tasks: Iterable[Task], jobs: int, dask: str | None
) -> Generator[Outcome, None, None]:
    if dask is not None:
        with cluster(dask) as workers:
            calls = ((_run_in_worker, task, VERSIONS) for task in tasks)
            yield from workers.run_in_order(calls, AHEAD)
        return
    if jobs == 1:
        yield from map(_run_here, tasks)
        return
    with local_pool(jobs) as submit:
        futures: deque[Any] = deque()
        for task in tasks:
            futures.append(submit(_run_in_worker, task))
            if len(futures) > AHEAD * jobs:
                yield futures.popleft().result()
        yield from (future.result() for future in futures)
