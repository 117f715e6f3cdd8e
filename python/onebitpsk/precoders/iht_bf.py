"""Park and Hong's method: iterative hard thresholding (IHT), then bit flipping."""

import numpy as np

from ..phy.level_dac import LevelDac
from ..phy.link import unit_power
from ..phy.modulation import Modulation
from ..phy.types import Array, Complex, SymbolIndices, from_parts, parts
from .coordinate_search import coordinate_pass
from .levels import Run, one_bit, transpose
from .native import Kernel
from .sectors import coefficients, edge_normals

THRESHOLD = 3.0
MAX_ITERATIONS = 12


def hard_thresholding(
    channel: Complex, normals: Complex, threshold: float | None, max_iterations: int
) -> tuple[Complex, Array]:
    """From a = x = 0, repeat a += Lambda^T e, x = [a], where e is 2 wherever alpha <= 0.

    [a] is 0 within `threshold` and the sign beyond it; None makes it a plain sign.
    channel is (B, K, Nt), normals (B, T, K, edges). Returns x and each vector's count of updates.
    """
    accumulator = np.zeros((*normals.shape[:2], channel.shape[-1]), np.complex128)
    x: Complex = accumulator.copy()
    updates = np.zeros(normals.shape[:2], int)
    for _ in range(max_iterations):
        # x = 0 lies on every boundary, so zero counts as violated.
        violated = coefficients(normals, x @ transpose(channel)) <= 0
        if not violated.any():
            break
        updates += violated.any(axis=(-2, -1))
        accumulator += (2 * violated * normals).sum(axis=-1) @ channel.conj()
        if threshold is None:
            x = one_bit(accumulator)
        else:
            a = parts(accumulator)
            x = from_parts((a > threshold).astype(float) - (a <= -threshold))
    return x, updates


def iht(
    flip: bool,
    channel: Complex,
    modulation: Modulation,
    *,
    threshold: float = THRESHOLD,
    max_iterations: int = MAX_ITERATIONS,
    dac: LevelDac,
    kernel: Kernel | None = None,
) -> Run:
    """IHT; with `flip`, then one pass that gives each branch the level with the largest margin."""
    channel = unit_power(channel)
    if kernel:
        return kernel.bind(
            "iht", channel, modulation.order, dac.size == 3, threshold, max_iterations, flip
        )

    def run(messages: SymbolIndices) -> Complex:
        normals = edge_normals(messages, modulation.order)
        dead_zone = threshold if 0 in dac.levels else None
        x, _ = hard_thresholding(channel, normals, dead_zone, max_iterations)
        if flip:
            x = coordinate_pass(channel, normals, x, dac.levels)
        return x

    return run
