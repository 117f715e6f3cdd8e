"""Builds earlier releases, and times this tree beside the last of them."""

import os
import subprocess
import sys
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pybind11
from gnuradio.onebitpsk.phy.types import Complex, Real

from .guards import MAX_SLOWDOWN, at_most
from .timer import Seconds, time_precode
from .worker import ROOT, worker

COMMITS = {"1.2.0": "eb2596e", "1.3.0": "978c500"}
LAST_RELEASE = list(COMMITS)[-1]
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
    jobs: Mapping[str, Job], unit: Callable[[], float], rounds: int, guarded: Collection[str]
) -> tuple[float, dict[str, Seconds]]:
    """Return the unit and each job's times, as the least of the rounds.

    The last release takes turns with this tree, and the `guarded` times are compared with its own.
    """
    units = []
    turns: dict[str, list[tuple[Seconds, Seconds]]] = {name: [] for name in jobs}
    with worker() as now, worker(released_environment()) as then:
        for _ in range(rounds):
            units.append(unit())
            for name, job in jobs.items():
                turns[name].append((now(job), then(job)))

    times: dict[str, Seconds] = {name: {} for name in jobs}
    for name, pairs in turns.items():
        for key in pairs[0][0]:
            new, old = np.array([(ours[key], released[key]) for ours, released in pairs]).T
            times[name][key] = new.min()
            ratio = _slowdown(new, old)
            what = f"{name}, {key}, time over {LAST_RELEASE}'s"
            if key in guarded:
                at_most(what, ratio, MAX_SLOWDOWN)
            else:
                print(f"       {what}: {ratio:.4g}", file=sys.stderr)
    return min(units), times


def _slowdown(new: Real, old: Real) -> float:
    """Return the ratio of the least times, or the median ratio within a round if that is lower.

    A short quiet spell of the host may favour the least time of either release, and a busy one may
    spoil the median. Code that is really slower shows in both.
    """
    return float(min(new.min() / old.min(), np.median(new / old)))


def side_by_side(
    cases: Mapping[str, Case], unit: Callable[[], float], rounds: int = 12
) -> tuple[float, dict[str, float]]:
    """Return the unit and the time that `precode` takes for each case, as `least_times` does."""
    jobs = {
        name: partial(time_precode, channels, **arguments)
        for name, (channels, arguments) in cases.items()
    }
    least_unit, times = least_times(jobs, unit, rounds, guarded=["precode"])
    return least_unit, {name: seconds["precode"] for name, seconds in times.items()}
