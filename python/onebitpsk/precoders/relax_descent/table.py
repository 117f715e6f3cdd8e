"""With few users, each vector of messages comes many times, and is precoded once."""

import numpy as np

from ...phy.types import Complex, SymbolIndices
from ..native import KernelRun

MOST_VALUES = 2**20


def tabulated(run: KernelRun, shape: tuple[int, ...], order: int) -> KernelRun:
    """The same levels for channels of this shape, from a table once that pays."""
    channels, users, antennas = shape
    count = order**users
    if channels * count * antennas > MOST_VALUES:
        return run
    weights, seen = order ** np.arange(users), 0
    table: Complex | None = None

    def fill(messages: SymbolIndices, out: Complex) -> None:
        nonlocal table, seen
        seen += messages.shape[1]
        if table is None and seen >= 2 * count:
            every = (np.arange(count)[:, None] // weights % order).astype(np.uint8)
            table = run(np.tile(every, (channels, 1, 1))).reshape(-1, antennas)
        if table is None:
            run(messages, out)
        else:
            rows = messages @ weights + count * np.arange(channels)[:, None]
            table.take(rows, axis=0, out=out, mode="clip")

    return KernelRun(fill, run.shape)
