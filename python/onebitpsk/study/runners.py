"""Runs tasks here, on local cores or on a Dask cluster, and gives the results in order."""

import asyncio
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .._version import __version__
from ..precoders import blas
from .tasks import Sums, Task, run_task
from .workers import local_pool

Submit = Callable[[Task], Any]  # returns a future


def _run_here(task: Task) -> Sums:
    # With one BLAS thread, sums are rounded the same way whatever runs the task.
    with blas.one_thread():
        return run_task(task)


def _run_in_worker(task: Task, version: str = __version__) -> Sums:
    if version != __version__:
        raise ValueError(f"a worker has onebitpsk {__version__}, but this sweep runs {version}")
    blas.one_thread()  # not restored, as another thread may be in a task
    return run_task(task)


@contextmanager
def _local_pool(jobs: int) -> Iterator[tuple[Submit, int]]:
    with local_pool(jobs) as submit:
        yield (lambda task: submit(_run_in_worker, task)), jobs


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Submit, int]]:
    try:
        from distributed import Client  # noqa: PLC0415 (optional)
    except ImportError as error:
        raise ImportError(
            "a sweep on a cluster needs Dask: install gr-onebitpsk with its dask extra "
            "(pip install '.[dask]')"
        ) from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address!r}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except (TimeoutError, asyncio.TimeoutError) as error:  # the same from Python 3.11
            raise ValueError(f"the Dask cluster at {address!r} has no workers") from error
        threads = sum(client.nthreads().values())
        yield (lambda task: client.submit(_run_in_worker, task, __version__, pure=False)), threads


def run_in_order(tasks: Iterable[Task], jobs: int, dask: str | None) -> Generator[Sums, None, None]:
    """Only a few tasks are under way at a time, so memory does not grow with their number."""
    if dask is None and jobs == 1:
        yield from map(_run_here, tasks)
        return
    with _local_pool(jobs) if dask is None else _cluster(dask) as (submit, workers):
        futures: deque[Any] = deque()
        for task in tasks:
            futures.append(submit(task))
            if len(futures) > 3 * workers:
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()
