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


def soft_bits(symbols: Complex, modulation: Modulation, grid: Ofdm | None) -> Real:
    """(symbols, bits), positive for a 1."""
    symbols = symbols.view(np.float32).clip(-LARGEST, LARGEST).view(np.complex64)
    offsets = symbols - modulation.points.astype(np.complex64).take(modulation.detect(symbols))
    width = grid.occupied if grid else STRETCH
    errors = np.resize(offsets.real**2 + offsets.imag**2, (-(-len(symbols) // width), width))
    excess = _excess(errors, 1) * (_excess(errors, 0) if grid else np.ones(width, np.float32))
    # Only the weights matter to the decoder. A noise that is never small keeps all bits in range.
    noise = np.float32(modulation.clearance**2)
    return modulation.soft_bits(symbols, noise) / excess.reshape(-1, 1)[: len(symbols)]
