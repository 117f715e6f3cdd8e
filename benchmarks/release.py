"""Builds earlier releases, and times this tree beside the last of them."""

import math
import os
import subprocess
import sys
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pybind11
from gnuradio.onebitpsk.phy.types import Complex

from .guards import MAX_SLOWDOWN, at_most
from .timer import Seconds, time_precode
from .worker import ROOT, worker

COMMITS = {"1.2.0": "eb2596e", "1.3.0": "978c500"}
LAST_RELEASE = list(COMMITS)[-1]
MAX_ROUNDS_FACTOR = 4
Case = tuple[Complex, dict[str, Any]]  # channels, and the other arguments of timer.time_precode
Job = Callable[[], Seconds]  # it runs in a worker


def released_environment(release: str = LAST_RELEASE) -> dict[str, str]:
    """In which Python imports the release. It is built once, within the virtual environment."""
    folder = Path(sys.prefix, f"release-{release}")
    if not (folder / "modules").exists():
        folder.mkdir(exist_ok=True)
        places = "-DCMAKE_INSTALL_PREFIX=.", "-DGR_PYTHON_DIR=modules"
        for command in (
            ["git", "-C", str(ROOT), "archive", COMMITS[release], "-o", str(folder / "source.tar")],
            ["tar", "xf", "source.tar"],
            ["cmake", "-B", "build", *places, f"-Dpybind11_DIR={pybind11.get_cmake_dir()}"],
            ["cmake", "--build", "build", "--parallel", str(os.cpu_count()), "--target", "install"],
        ):
            subprocess.run(command, check=True, cwd=folder, stdout=subprocess.DEVNULL)
    return os.environ | {"PYTHONPATH": str(folder / "modules")}


def least_times(
    jobs: Mapping[str, Job], unit: Callable[[], float], rounds: int, unguarded: Collection[str] = ()
) -> tuple[float, dict[str, Seconds]]:
    """Return the unit and each job's times, and guard those against the last release's.

    The releases take turns, and the least of the rounds counts, so that a busy spell of the host
    decides nothing. A job that seems too slow gets more rounds before that is believed.
    """
    least_unit = math.inf
    times: dict[str, Seconds] = {name: {} for name in jobs}
    released: dict[str, Seconds] = {name: {} for name in jobs}

    def slowdowns(name: str) -> dict[str, float]:
        guarded = (key for key in times[name] if key not in unguarded)
        return {key: times[name][key] / released[name][key] for key in guarded}

    with worker() as now, worker(released_environment()) as then:
        for number in range(MAX_ROUNDS_FACTOR * rounds):
            for name, job in jobs.items():
                if number < rounds or max(slowdowns(name).values()) > MAX_SLOWDOWN:
                    _keep_least(times[name], now(job))
                    _keep_least(released[name], then(job))
            least_unit = min(least_unit, unit())
    for name in jobs:
        for key, ratio in slowdowns(name).items():
            at_most(f"{name}, {key}, time over {LAST_RELEASE}'s", ratio, MAX_SLOWDOWN)
    return least_unit, times


def _keep_least(least: Seconds, seconds: Seconds) -> None:
    for key, value in seconds.items():
        least[key] = min(value, least.get(key, math.inf))


def side_by_side(
    cases: Mapping[str, Case], unit: Callable[[], float], rounds: int = 12
) -> tuple[float, dict[str, float]]:
    """Return the unit and the time that `precode` takes for each case, as `least_times` does."""
    jobs = {
        name: partial(time_precode, channels, **arguments)
        for name, (channels, arguments) in cases.items()
    }
    least_unit, times = least_times(jobs, unit, rounds)
    return least_unit, {name: seconds["precode"] for name, seconds in times.items()}
