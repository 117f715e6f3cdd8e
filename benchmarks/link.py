"""Runs `onebitpsk link`, and measures the rate of a flowgraph."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

COMMAND = [sys.executable, "-m", "gnuradio.onebitpsk"]


def run_link(flags: str, environment: dict[str, str] | None = None) -> dict[str, Any]:
    words = [*COMMAND, "link", "--json", *flags.split()]
    return json.loads(subprocess.check_output(words, env=environment))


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
