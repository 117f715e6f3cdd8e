"""DAC levels, and the small operations that several methods share."""

from collections.abc import Callable

import numpy as np

from ..phy.types import Complex, Messages, Real

Run = Callable[[Messages], Complex]


def parts(values: Complex) -> Real:
    """Real and imaginary parts interleaved along the last axis; a view if `values` allows it."""
    return np.ascontiguousarray(values, dtype=np.complex128).view(np.float64)


def from_parts(values: Real) -> Complex:
    return np.ascontiguousarray(values, dtype=np.float64).view(np.complex128)


def one_bit(values: Complex) -> Complex:
    """Q: the sign of both parts, with sign(0) = +1."""
    return from_parts(np.where(parts(values) >= 0, 1.0, -1.0))


def clip(values: Complex) -> Complex:
    """Both parts limited to [-1, 1]."""
    return from_parts(np.clip(parts(values), -1, 1))


def dac_levels(antenna_selection: bool) -> Real:
    """The levels of one branch, in the order of preference among equally good ones."""
    return np.array([0.0, 1.0, -1.0] if antenna_selection else [1.0, -1.0])


def transpose(matrices: Complex) -> Complex:
    return matrices.swapaxes(-1, -2)


def inner(a: Complex, b: Complex) -> Real:
    """Re(a^H b) along the last axis, which is kept."""
    return (a.conj() * b).real.sum(axis=-1, keepdims=True)
