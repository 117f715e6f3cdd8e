"""Times `precode` for whoever asks on standard input. It uses only what every release has."""

import json
import resource
import sys
import time
from typing import Any

import numpy as np
from gnuradio import onebitpsk
from gnuradio.onebitpsk.precoders import native
from threadpoolctl import threadpool_limits

ALL_SETS = native.instruction_sets()


def least_seconds(path: str, symbols: int, order: int, grid: Any = None, **options: Any) -> float:
    """For a sample, on average over the channels in the file: each gets a call of its own."""
    rng, times, ofdm = np.random.default_rng(0), [], grid and onebitpsk.Ofdm(*grid)
    for channel in np.load(path):
        users = channel.shape[:-1] if ofdm else channel.shape[-2:-1]
        messages, tries = rng.integers(order, size=(symbols, *users), dtype=np.uint8), []
        for _ in range(3):
            began = time.perf_counter()
            onebitpsk.precode(channel, messages, order, ofdm=ofdm, **options)
            tries.append(time.perf_counter() - began)
        times.append(min(tries))
    return float(np.mean(times)) / (symbols * (grid[0] if grid else 1))


def choose_instruction_set(name: str | None) -> None:
    """None stands for the fastest."""
    sets = (name,) if name else ALL_SETS
    native.instruction_sets = lambda: sets


if __name__ == "__main__":
    np.ones(2**21)  # as in __main__.py
    with threadpool_limits(1):
        for line in sys.stdin:
            arguments = json.loads(line)
            choose_instruction_set(arguments.pop("instruction_set", None))
            seconds = least_seconds(**arguments)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(json.dumps([seconds, peak]), flush=True)
