"""Calls functions in a process of its own, which may import another release of the package."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
Worker = Callable[..., Any]  # takes a function and its arguments, and returns its result


@contextmanager
def worker(environment: Mapping[str, str] | None = None) -> Iterator[Worker]:
    """The process imports each function's module, so that must work with its release."""
    command, pipe = [sys.executable, "-m", "benchmarks.worker"], subprocess.PIPE
    one_thread = {**(environment or os.environ), "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=ROOT, env=one_thread) as process:

        def call(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
            assert process.stdin
            assert process.stdout
            pickle.dump((function, arguments, keywords), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        yield call


def _serve() -> None:
    # GNU Radio logs to standard output, so that is turned to standard error.
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        try:
            function, arguments, keywords = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        pickle.dump(function(*arguments, **keywords), results)
        results.flush()


if __name__ == "__main__":
    _serve()
