"""A payload's soft bits, weighed by the noise of their subcarrier and their time."""

import numpy as np

from ..phy.modulation import Modulation
from ..phy.ofdm import Ofdm
from ..phy.types import Complex, Real

STRETCH = 32  # symbols of one carrier, which share an estimate of the noise
LARGEST = 4  # of a part; what is beyond is interference


def _excess(errors: Real, axis: int) -> Real:
    """By how much a row or column is worse than most, where chance does not explain it.

    Wrong decisions hide much of a large error, which the power makes up for.
    """
    means = errors.mean(axis=axis, keepdims=True)
    usual = np.partition(means.ravel(), means.size // 2)[means.size // 2] + 1e-9
    return np.maximum(means / (usual * (1 + 1.5 * errors.shape[axis] ** -0.5)), 1) ** 1.5


def _distances(symbols: Complex, modulation: Modulation) -> Real:
    """(bits, symbols), for QAM: from the nearest edge at which each bit changes."""
    rows = []
    for part in symbols.imag, symbols.real:
        rows.append(part.copy())
        for halvings in reversed(range(1, modulation.bits // 2)):
            rows.append(np.float32(2**halvings * modulation.clearance) - abs(rows[-1]))
    return np.array(rows)


def soft_bits(symbols: Complex, modulation: Modulation, grid: Ofdm | None) -> Real:
    """(bits, symbols), positive for a 1."""
    symbols = symbols.view(np.float32).clip(-LARGEST, LARGEST).view(np.complex64)
    offsets = symbols - modulation.points.astype(np.complex64).take(modulation.detect(symbols))
    width = grid.occupied if grid else STRETCH
    errors = np.resize(offsets.real**2 + offsets.imag**2, (-(-len(symbols) // width), width))
    excess = _excess(errors, 1) * (_excess(errors, 0) if grid else np.ones(width, np.float32))
    # The decoder takes any scale. A noise that is never small keeps all of PSK's bits in range.
    ratios = (
        _distances(symbols, modulation)
        if modulation.needs_gain
        else modulation.soft_bits(symbols, np.float32(modulation.clearance**2)).T
    )
    return ratios * (1 / excess).astype(np.float32).ravel()[: len(symbols)]
