"""The information in soft bits: what a code could carry, in bits a symbol."""

import numpy as np

from .modulation import Modulation
from .types import Complex, Real, SymbolIndices

# The errors of a precoder are not Gaussian, so a decoder does best with its soft bits scaled.
SOFT_SCALES = np.array([0.35, 0.6, 0.8, 1.0, 1.4], np.float32)


def distortion(modulation: Modulation, points: Complex, messages: SymbolIndices) -> Real:
    """The power of each point's offset from its place, without constructive interference."""
    offsets = points - modulation.points[messages]
    return np.minimum(abs(offsets - modulation.constructive_part(offsets, messages)), 10) ** 2


def information(
    modulation: Modulation, heard: Complex, noise: Real, messages: SymbolIndices
) -> Real:
    """(scales, ...): each symbol's sum over its bits of 1 - log2(1 + exp(-scale L)).

    L is the soft bit, positive if it is right, of a decoder that assumes Gaussian `noise`.
    """
    signs = 2 * modulation.label_bits[messages].astype(np.float32) - 1
    right = modulation.soft_bits(heard, noise) * signs
    wrongness = np.log2(1 + np.exp(np.minimum(-np.multiply.outer(SOFT_SCALES, right), 80)))
    return modulation.bits - wrongness @ np.ones(modulation.bits, np.float32)
