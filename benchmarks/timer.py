"""Calls and times `precode` in a worker. It uses only what every release has."""

import time
from typing import Any

import numpy as np
from gnuradio import onebitpsk
from gnuradio.onebitpsk.precoders import native

ALL_SETS = native.instruction_sets()
Seconds = dict[str, float]  # for one sample, by what was timed


def precode(channel: Any, indices: Any, order: int, grid: Any = None, **options: Any) -> Any:
    """`grid` holds the arguments of an Ofdm."""
    return onebitpsk.precode(
        channel, indices, order, ofdm=grid and onebitpsk.Ofdm(*grid), **options
    )


def time_precode(
    channels: Any,
    symbols: int,
    order: int,
    grid: Any = None,
    instruction_set: str | None = None,
    **options: Any,
) -> Seconds:
    """Return the time for a sample, on average over the channels. Each gets a call of its own."""
    native.instruction_sets = lambda: (instruction_set,) if instruction_set else ALL_SETS
    # Until glibc has freed one large array, it gives NumPy's temporaries fresh pages each time.
    np.empty(2**21)
    rng, times = np.random.default_rng(0), []
    for channel in channels.astype(np.complex64):
        users = channel.shape[:-1] if grid else channel.shape[-2:-1]
        indices = rng.integers(order, size=(symbols, *users), dtype=np.uint8)
        tries = []
        for _ in range(3):
            began = time.perf_counter()
            precode(channel, indices, order, grid, **options)
            tries.append(time.perf_counter() - began)
        times.append(min(tries))
    samples = symbols * (grid[0] if grid else 1)
    return {"precode": float(np.mean(times)) / samples}
