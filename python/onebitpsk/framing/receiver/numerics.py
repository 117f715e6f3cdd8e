"""Small pieces of arithmetic that the receiver's estimators share."""

from typing import NamedTuple

import numpy as np

from ...phy.types import Complex

TINY = 1e-100  # keeps a division finite when the input is all zeros


class Estimate(NamedTuple):
    value: float
    variance: float


def energy(values: Complex) -> float:
    return float(np.vdot(values, values).real)


def phase_advance(earlier: Complex, later: Complex) -> float:
    """Return the common phase by which `later` leads `earlier`, in radians."""
    return float(np.angle(np.vdot(earlier, later)))


def derotate(values: Complex, frequency: float) -> Complex:
    """Remove a frequency in radians per element. The first element keeps its phase."""
    return values * np.exp(-1j * frequency * np.arange(len(values)))


def moving_sums(values: Complex, length: int) -> Complex:
    """Return the sum of every `length` consecutive values along the first axis."""
    running = np.concatenate([np.zeros((1, *values.shape[1:])), values.cumsum(axis=0)])
    return running[length:] - running[:-length]


def to_single_precision(symbols: Complex) -> Complex:
    """Return complex64, clipped so that a wild sample cannot overflow in later arithmetic."""
    components = np.ascontiguousarray(symbols).view(float)
    return components.clip(-1e9, 1e9).view(complex).astype(np.complex64)
