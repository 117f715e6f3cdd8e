"""The simulated link as a flowgraph, and the command that runs it."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

from gnuradio import gr, onebitpsk

COMMAND = [sys.executable, "-m", "gnuradio.onebitpsk"]


def run_link(flags: str) -> dict[str, Any]:
    return json.loads(subprocess.check_output([*COMMAND, "link", "--json", *flags.split()]))


class Link:
    def __init__(
        self, users: int, antennas: int, method: str, coherence: int = 256, symbols: int = 0
    ) -> None:
        self.top, self.errors = gr.top_block(), onebitpsk.error_rate(users, 8)
        source = onebitpsk.psk_source(users, 8, symbols)
        self.top.connect(
            source,
            onebitpsk.rayleigh_fading(users, antennas, coherence),
            onebitpsk.precoder(users, antennas, 8, method, snr_db=15),
            onebitpsk.mu_miso_channel(users, antennas, 15),
            onebitpsk.psk_detector(8, users),
            (self.errors, 1),
        )
        self.top.connect(source, (self.errors, 0))


def steady_rate(top: Any, count: Callable[[], int], seconds: float = 2.0) -> float:
    """Items a second of an endless flowgraph, between two instants at which `count` moves."""

    def next_step() -> tuple[int, float]:
        before = count()
        while count() == before:
            time.sleep(0.001)
        return count(), time.perf_counter()

    top.start()
    try:
        next_step()
        time.sleep(0.5)
        first = next_step()
        time.sleep(seconds)
        last = next_step()
    finally:
        top.stop()
        top.wait()
    return (last[0] - first[0]) / (last[1] - first[1])
