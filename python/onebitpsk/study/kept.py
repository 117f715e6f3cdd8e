"""The arrays that a sweep keeps on request: its channels, symbols, levels and received points."""

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..phy.types import Array
from .settings import Settings

MAX_SHARE_OF_MEMORY = 0.5  # the user must still be able to work with them
CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"

Layout = dict[str, tuple[tuple[int, ...], Any]]  # each array's shape and type


class Arrays(NamedTuple):
    """The first axis of each array counts the draws."""

    shared: dict[str, Array]  # by all curves
    of_curves: list[dict[str, Array]]

    @classmethod
    def empty(cls, settings: Settings) -> "Arrays":
        def allocate(layout: Layout) -> dict[str, Array]:
            return {name: np.empty(shape, dtype) for name, (shape, dtype) in layout.items()}

        shared, of_curve = _layouts(settings)
        return cls(allocate(shared), [allocate(of_curve) for _ in settings.curves])

    def fill(self, draws: range, source: "Arrays") -> None:
        wholes, pieces = [self.shared, *self.of_curves], [source.shared, *source.of_curves]
        for whole, piece in zip(wholes, pieces, strict=True):
            for name, values in piece.items():
                whole[name][draws.start : draws.stop] = values


def joined(batches: list[dict[str, Array]]) -> dict[str, Array]:
    """Join the arrays of several batches of vectors on the same draws."""
    return {name: np.concatenate([each[name] for each in batches], axis=1) for name in batches[0]}


def _layouts(settings: Settings) -> tuple[Layout, Layout]:
    """Return the layout of the shared arrays, and that of each curve's."""
    channels = settings.draws, *settings.vector_shape, settings.antennas
    vectors = settings.draws, settings.vectors_per_draw
    points = *vectors, *settings.vector_shape
    samples = (settings.ofdm.fft_length,) if settings.ofdm else ()
    shared = {"channel": (channels, np.complex64), "csi": (channels, np.complex64)}
    of_curve = {
        "indices": (points, np.int64),  # narrow integers would wrap in a user's arithmetic
        "levels": ((*vectors, *samples, settings.antennas), np.complex64),
        "received": (points, np.complex64),
        "margin": (points, np.float32),
        "gain": (points, np.float32),
    }
    return shared, of_curve


def _size(layout: Layout) -> int:
    return sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in layout.values())


def _memory() -> int:
    """Return the bytes of memory that this machine, or the container on it, has."""
    sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in map(Path, CONTAINER_LIMITS):
        if path.exists() and (limit := path.read_text().strip()).isdecimal():
            sizes.append(int(limit))
    return min(sizes)


def check_memory(sweeps: Iterable[Settings]) -> None:
    needed = 0
    for settings in sweeps:
        shared, of_curve = _layouts(settings)
        needed += _size(shared) + len(settings.curves) * _size(of_curve)
    allowed = MAX_SHARE_OF_MEMORY * _memory()
    if needed > allowed:
        raise ValueError(
            f"keep=True would hold {needed / 1e9:,.1f} GB, but may take only {allowed / 1e9:.1f} "
            f"GB, which is half of the memory. Divide draws by at least "
            f"{math.ceil(needed / allowed)}, or take fewer vectors_per_draw or methods"
        )
