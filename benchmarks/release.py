"""Times this tree beside a build of the last release."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.onebitpsk.phy.types import Complex

NAME, COMMIT = "1.2.0", "eb2596e"
ROOT = Path(__file__).parents[1]
Case = tuple[Complex, dict[str, Any]]  # channels, and the other arguments of timer.least_seconds
Timer = Callable[[Case], tuple[float, float]]


def released_environment() -> dict[str, str]:
    """In which Python imports the release. It is built once, within the virtual environment."""
    folder = Path(sys.prefix, f"release-{NAME}")
    if not (folder / "modules").exists():
        folder.mkdir(exist_ok=True)
        subprocess.run(
            f"git -C '{ROOT}' archive {COMMIT} | tar x && cmake -B build -DCMAKE_CXX_COMPILER=g++ "
            "-DCMAKE_INSTALL_PREFIX=. -DGR_PYTHON_DIR=modules && cmake --build build -j -t install",
            shell=True,
            check=True,
            cwd=folder,
            stdout=subprocess.DEVNULL,
        )
    return os.environ | {"PYTHONPATH": str(folder / "modules")}


@contextmanager
def timer(environment: dict[str, str] | None = None) -> Iterator[Timer]:
    """A process of its own, which gives a case's seconds for a sample, and its peak MiB so far."""
    command, pipe = [sys.executable, str(ROOT / "benchmarks/timer.py")], subprocess.PIPE
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as process,
    ):

        def ask(case: Case) -> tuple[float, float]:
            assert process.stdout
            np.save(path := f"{folder}/channels.npy", case[0].astype(np.complex64))
            print(json.dumps(case[1] | {"path": path}), file=process.stdin, flush=True)
            seconds, peak = json.loads(process.stdout.readline())
            return seconds, peak

        yield ask


def side_by_side(
    cases: Mapping[str, Case], unit: Callable[[], float], rounds: int = 12
) -> tuple[float, dict[str, tuple[float, float]]]:
    """The unit, and each case's seconds now and in the release. They take turns, and the least of
    the rounds counts, so that a busy spell of the host decides nothing."""
    with timer() as now, timer(released_environment()) as then:
        units, times = [], []
        for _ in range(rounds):
            units.append(unit())
            times.append([(now(case)[0], then(case)[0]) for case in cases.values()])
    least = dict(zip(cases, map(tuple, np.min(times, axis=0)), strict=True))
    for name, pair in least.items():
        text = "{:.3g} units, and {:.3g}".format(*np.divide(pair, min(units)))
        print(f"       {name}: {text} in {NAME}", file=sys.stderr)
    return min(units), least
