"""What the two stations cost, beside those of the last release."""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .kernel import linear_precoder
from .page import Section, at_most, paragraph, table
from .release import NAME, released_environment
from .station_timer import Link

FRAMES = 100
ROUNDS = 5
STATIONS: dict[str, dict[str, Any]] = {
    "Base station": {"station": "base", "lead": None},
    "With prediction": {"station": "base", "lead": "auto"},
    "User station": {"station": "user"},
}
Timer = Callable[[dict[str, Any]], float]


@contextmanager
def _timer(environment: dict[str, str] | None = None) -> Iterator[Timer]:
    """A process of its own, which gives a station's CPU seconds for a sample."""
    command = [sys.executable, str(Path(__file__).with_name("station_timer.py"))]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as process:

        def ask(case: dict[str, Any]) -> float:
            assert process.stdout
            print(json.dumps(case), file=process.stdin, flush=True)
            answer = next(line for line in process.stdout if line.startswith("seconds "))
            return float(answer.split()[1])

        yield ask


def _measure(link: Link, now: Timer, then: Timer) -> tuple[float, Any]:
    """Return the unit, and each station's seconds now and in the release. They take turns."""
    cases = [case | {"link": link} for case in STATIONS.values()]
    units, seconds = [], []
    for _ in range(ROUNDS):
        units.append(linear_precoder())
        seconds.append([(now(case), then(case)) for case in cases])
    return min(units), np.min(seconds, axis=0)


def cost() -> Section:
    links = {
        "OFDM, 4 x 2": Link(4, 2, 4, is_ofdm=True, frames=FRAMES),
        "OFDM, 32 x 4": Link(32, 4, 16, is_ofdm=True, frames=FRAMES),
        "OFDM, 128 x 16": Link(128, 16, 16, is_ofdm=True, frames=20),
        "Single carrier, 4 x 2": Link(4, 2, 4, is_ofdm=False, frames=2 * FRAMES),
        "Single carrier, 32 x 4": Link(32, 4, 8, is_ofdm=False, frames=2 * FRAMES),
        "Single carrier, 128 x 16": Link(128, 16, 8, is_ofdm=False, frames=FRAMES),
    }
    rows = []
    with _timer() as now, _timer(released_environment()) as then:
        for name, link in links.items():
            unit, seconds = _measure(link, now, then)
            rows.append([name, *(f"{new / unit:.2g} ({1e-6 / new:.2g})" for new, _ in seconds)])
            limits = (1.5, 1.7, 1) if name == "OFDM, 32 x 4" else (math.inf,) * 3
            for station, (new, old), limit in zip(STATIONS, seconds, limits, strict=True):
                at_most(f"{name}, {station.lower()} (units a sample)", new / unit, limit)
                at_most(f"{name}, {station.lower()}, over {NAME}", new / old, 1.1)
    yield paragraph("""
        The CPU time of all a station's threads, in [units](performance.md) a sample; and in
        brackets the MS/s that one core then holds. Every frame has new CSI and full queues at rate
        1/2, and the user decodes. No radio's driver is included, so leave a margin.""")
    yield table(["Link", *STATIONS], rows)
