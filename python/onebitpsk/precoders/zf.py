"""Zero-forcing, with ideal DACs and with one-bit ones."""

import numpy as np

from ..phy.link import unit_power
from ..phy.modulation import Modulation
from ..phy.types import Complex, Messages
from .levels import Run, inner, one_bit, transpose


def zf(channel: Complex, modulation: Modulation) -> Run:
    """x = pinv(H) s, scaled to |x|^2 = 2 Nt. Not a one-bit signal."""
    # Channels come in single precision, so smaller singular values are rounding errors.
    inverse = transpose(np.linalg.pinv(unit_power(channel), 1e-7))

    def run(messages: Messages) -> Complex:
        x = modulation.points[messages] @ inverse
        return x * np.sqrt(2 * x.shape[-1] / np.maximum(inner(x, x), 1e-100))

    return run


def quantized_zf(channel: Complex, modulation: Modulation) -> Run:
    """x = Q(pinv(H) s)."""
    unquantized = zf(channel, modulation)
    return lambda messages: one_bit(unquantized(messages))
