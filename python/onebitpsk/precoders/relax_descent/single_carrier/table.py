"""With few users, each vector of symbol indices comes many times, and is precoded only once."""

import math

import numpy as np

from ....phy.types import Array, Complex, SymbolIndices
from ...native import KernelRun

MAX_TABLE_VALUES = 2**20


def tabulated(run: KernelRun, channels: int, antennas: int, orders: Array) -> KernelRun:
    """Return a run that gives the same levels, and takes them from a table once that pays."""
    num_vectors = math.prod(orders.tolist())
    if channels * num_vectors * antennas > MAX_TABLE_VALUES:
        return run
    place_values = np.cumprod(orders) // orders
    num_seen = 0
    table: Complex | None = None

    def fill(indices: SymbolIndices, out: Complex) -> None:
        nonlocal table, num_seen
        num_seen += indices.shape[1]
        if table is None and num_seen >= 2 * num_vectors:
            all_vectors = np.arange(num_vectors)[:, None] // place_values % orders
            table = run(np.tile(all_vectors.astype(np.uint8), (channels, 1, 1)))
            table = table.reshape(-1, antennas)
        if table is None:
            run(indices, out)
        else:
            rows = indices @ place_values + num_vectors * np.arange(channels)[:, None]
            table.take(rows, axis=0, out=out, mode="clip")

    return KernelRun(fill, run.shape)
