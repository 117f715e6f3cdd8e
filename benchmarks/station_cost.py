"""What the two stations cost, beside those of the last release."""

import json
import math
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks
from gnuradio.onebitpsk import Frame
from gnuradio.onebitpsk.sim.traffic import WARM_UP_FRAMES

from .kernel import linear_precoder
from .page import Section, at_most, paragraph, table
from .radios import Bed, Log, Loop, wideband_frame
from .release import NAME, released_environment

FRAMES = 100
ROUNDS = 5
STATIONS: dict[str, dict[str, Any]] = {
    "Base station": {"station": "base"},
    "With prediction": {"station": "base", "lead": "auto"},
    "User station": {"station": "user"},
}
Timer = Callable[[dict[str, Any]], float]


def _record(frame: Frame, users: int, frames: int, path: Path) -> None:
    """Save what station_timer.py replays, from a loop with walking users."""
    loop = Loop(frame, Bed(14, kmh=1), frames - WARM_UP_FRAMES, users=users, code="1/2")
    logs, sink = [Log() for _ in range(users)], blocks.vector_sink_c(users)
    loop.top.connect(loop.channel, sink)
    for station, log in zip(loop.users, logs, strict=True):
        loop.top.msg_connect(station, "report", log, "in")
    loop.run()
    reports = [[pmt.serialize_str(log.messages[index]) for log in logs] for index in range(frames)]
    samples = np.array(sink.data())[::users][: frames * loop.period]
    path.write_bytes(pickle.dumps((astuple(frame), samples, reports)))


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


def _measure(path: Path, now: Timer, then: Timer) -> tuple[float, Any]:
    """Return the unit, and each station's seconds now and in the release. They take turns."""
    cases = [case | {"path": str(path)} for case in STATIONS.values()]
    units, seconds = [], []
    for _ in range(ROUNDS):
        units.append(linear_precoder())
        seconds.append([(now(case), then(case)) for case in cases])
    return min(units), np.min(seconds, axis=0)


def cost() -> Section:
    links = {
        "OFDM, 4 x 2": (wideband_frame(4, order=4), 2, FRAMES),
        "OFDM, 32 x 4": (wideband_frame(), 4, FRAMES),
        "OFDM, 128 x 16": (wideband_frame(128), 16, 20),
        "Single carrier, 4 x 2": (Frame(4, 4), 2, 2 * FRAMES),
        "Single carrier, 32 x 4": (Frame(32, 8), 4, 2 * FRAMES),
        "Single carrier, 128 x 16": (Frame(128, 8), 16, FRAMES),
    }
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        _timer() as now,
        _timer(released_environment()) as then,
    ):
        for name, link in links.items():
            _record(*link, path := Path(folder, "loop.pickle"))
            unit, seconds = _measure(path, now, then)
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
