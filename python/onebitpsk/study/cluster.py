"""Runs calls on a Dask cluster, and says in one line what is wrong with it."""

import asyncio
import logging
import socket
import time
import warnings
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from .._version import __version__
from ..phy.libraries import install_command

CONNECT_SECONDS, WORKER_SECONDS, LOOK_SECONDS = 10, 60, 1.0
TIMEOUTS = TimeoutError, asyncio.TimeoutError  # the same from Python 3.11
# As text, it runs also where the package is missing.
_VERSIONS = """
import importlib
def version(name):
    try:
        return importlib.import_module(name).__version__
    except ImportError:
        return None
found = version("gnuradio.onebitpsk"), version("numpy")
"""
_ASK = f"(lambda names: exec({_VERSIONS!r}, names) or names['found'])({{}})"


class ClusterError(RuntimeError, ValueError):
    pass


def check_versions(found: tuple[str | None, ...], wanted: tuple[str, ...], who: str) -> None:
    for name, theirs, ours in zip(("onebitpsk", "NumPy"), found, wanted, strict=False):
        if theirs != ours:
            has = f"has {name} {theirs}" if theirs else f"lacks {name}"
            raise ClusterError(f"{who} {has}, but this sweep runs {ours}; install that there")


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._looked, self._checked = 0, 0.0, set[str]()

    def _size(self) -> int:
        """Its threads. Workers may come and go at any time."""
        if time.monotonic() - self._looked > LOOK_SECONDS:
            threads = self._client.nthreads()
            if new := list(set(threads) - self._checked):
                answers = self._client.run(eval, _ASK, workers=new, on_error="ignore")
                for worker, found in answers.items():
                    check_versions(found, (__version__, np.__version__), f"the worker {worker}")
                self._checked |= set(new)
            if self._threads and not threads:
                text = f"the Dask cluster at {self._address!r} has lost all its workers; waiting"
                warnings.warn(f"{text} for new ones", stacklevel=1)
            self._threads, self._looked = sum(threads.values()), time.monotonic()
        return self._threads

    def run_in_order(self, calls: Iterator[tuple[Any, ...]], ahead: int) -> Iterator[Any]:
        """Keeps `ahead` calls under way for each thread that the cluster has at the time."""
        futures, fetching = deque[Any](), None
        # Fetching a result that was lost with its worker heeds no time limit.
        fetcher = ThreadPoolExecutor(1)
        try:
            while True:
                for call in islice(calls, max(ahead * self._size() + 1 - len(futures), 0)):
                    futures.append(self._client.submit(*call, pure=False))
                if not futures:
                    return
                fetching = fetching or fetcher.submit(futures[0].result)
                if wait([fetching], LOOK_SECONDS).done:
                    futures.popleft()
                    yield fetching.result()
                    fetching = None
        finally:
            fetcher.shutdown(wait=False)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a page for each of the failures that are put in one line here."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    loggers += [logging.getLogger(f"distributed.{name}") for name in ("client", "core")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Mismatched versions")
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


def _expect_greeting(address: str) -> None:
    """A scheduler speaks first. Dask itself would wait for good at a port that stays silent."""
    place = urlsplit(address if "://" in address else f"tcp://{address}")
    if place.scheme == "tcp" and place.port:
        with (
            suppress(ConnectionRefusedError),  # Dask tries again, as it may be starting
            socket.create_connection((place.hostname, place.port), CONNECT_SECONDS) as connection,
        ):
            connection.recv(1)


@contextmanager
def cluster(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client, KilledWorker  # noqa: PLC0415 (optional)
    except ImportError as error:
        raise ImportError(
            "a sweep on a cluster needs Dask, from the extra [dask]. "
            f"To install it, run: {install_command('dask[distributed]')}"
        ) from error
    with _quiet():
        try:
            _expect_greeting(address)
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, *TIMEOUTS) as error:
            raise ClusterError(f"no Dask scheduler answers at {address!r}: {error}") from error
        try:
            check_versions(client.run_on_scheduler(eval, _ASK), (__version__,), "the scheduler")
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TIMEOUTS as error:
                raise ClusterError(f"the Dask cluster at {address!r} has no workers") from error
            yield Cluster(client, address)
        except KilledWorker as error:
            raise ClusterError(
                "a task's workers died again and again; do they lack memory?"
            ) from error
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ClusterError(
                f"the Dask scheduler at {address!r} was lost; the same call resumes what is saved"
            ) from error
        finally:
            with suppress(Exception):
                client.close(timeout=2)
