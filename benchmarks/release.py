"""Builds earlier releases, and times this tree's precoder beside the last of them."""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pybind11
from gnuradio.onebitpsk.phy.types import Complex

from .guards import MAX_SLOWDOWN, at_most
from .timer import least_seconds
from .worker import ROOT, worker

COMMITS = {"1.2.0": "eb2596e", "1.3.0": "978c500"}
LAST_RELEASE = list(COMMITS)[-1]
Case = tuple[Complex, dict[str, Any]]  # channels, and the other arguments of timer.least_seconds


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


def side_by_side(
    cases: Mapping[str, Case], unit: Callable[[], float], rounds: int = 12
) -> tuple[float, dict[str, float]]:
    """Return the unit and each case's seconds, and guard those against the last release's.

    The releases take turns, and the least of the rounds counts, so that a busy spell of the host
    decides nothing.
    """
    units = []
    times: dict[str, list[list[float]]] = {name: [] for name in cases}
    with worker() as now, worker(released_environment()) as then:
        for _ in range(rounds):
            units.append(unit())
            for name, (channels, arguments) in cases.items():
                pair = [call(least_seconds, channels, **arguments) for call in (now, then)]
                times[name].append(pair)
    seconds = {}
    for name, pairs in times.items():
        seconds[name], released = np.min(pairs, axis=0)
        at_most(f"{name}, time over {LAST_RELEASE}'s", seconds[name] / released, MAX_SLOWDOWN)
    return min(units), seconds
