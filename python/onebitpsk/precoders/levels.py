"""The small operations that several methods share."""

from collections.abc import Callable

import numpy as np

from ..phy.level_dac import TWO_LEVELS
from ..phy.types import Complex, Real, SymbolIndices

Run = Callable[[SymbolIndices], Complex]

one_bit = TWO_LEVELS.round  # Q: the sign of both parts, with sign(0) = +1


def transpose(matrices: Complex) -> Complex:
    return matrices.swapaxes(-1, -2)


def inner(a: Complex, b: Complex) -> Real:
    """Re(a^H b) along the last axis, which is kept."""
    return (a.conj() * b).real.sum(axis=-1, keepdims=True)


def squared_spectral_norm(matrices: Complex) -> Real:
    """Return the largest eigenvalue of A A^H for each matrix A of a stack, as (B, 1, 1).

    It is never zero, so that a step may be divided by it.
    """
    eigenvalues = np.linalg.eigvalsh(matrices @ transpose(matrices).conj())
    return np.maximum(eigenvalues[:, -1:, None], 1e-100)
