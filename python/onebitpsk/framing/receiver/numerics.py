"""Small pieces of arithmetic that the receiver's estimators share."""

import cmath
from typing import NamedTuple

import numpy as np

from ...phy.kernels import with_kernel
from ...phy.types import Complex, Real

TINY = 1e-100  # keeps a division finite when the input is all zeros
MAX_COMPONENT = 1e9


class Estimate(NamedTuple):
    value: float
    variance: float


def energy(values: Complex | Real) -> float:
    return float(np.vdot(values, values).real)


def phase_advance(earlier: Complex, later: Complex) -> float:
    """Return the common phase by which `later` leads `earlier`, in radians."""
    return cmath.phase(np.vdot(earlier, later))


@with_kernel()
def rotate(values: Complex, gain: complex, frequency: float, first_time: int) -> Complex:
    """Return the values times gain exp(-j frequency t), where t counts on from `first_time`."""
    return values * (gain * np.exp(-1j * frequency * (first_time + np.arange(len(values)))))


def derotate(values: Complex, frequency: float) -> Complex:
    """Remove a frequency in radians per element. The first element keeps its phase."""
    return rotate(values, 1, frequency, 0)


def joined(pieces: list[Complex]) -> Complex:
    """Concatenate the pieces. A lone one is not copied."""
    if len(pieces) == 1:
        return pieces[0]
    return np.concatenate(pieces) if pieces else np.zeros(0, complex)


def moving_sums(values: Complex, length: int) -> Complex:
    """Return the sum of every `length` consecutive values along the first axis."""
    running = np.concatenate([np.zeros((1, *values.shape[1:])), values.cumsum(axis=0)])
    return running[length:] - running[:-length]


@with_kernel(MAX_COMPONENT)
def to_single_precision(symbols: Complex) -> Complex:
    """Return complex64, clipped so that a wild sample cannot overflow in later arithmetic."""
    components = np.ascontiguousarray(symbols).view(float)
    return components.clip(-MAX_COMPONENT, MAX_COMPONENT).view(complex).astype(np.complex64)
