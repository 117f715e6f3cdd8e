"""Maximum-ratio transmission through one-bit DACs."""

from ..phy.fading import unit_power
from ..phy.psk import constellation
from ..phy.types import Complex
from .levels import Run, one_bit


def quantized_mrt(channel: Complex, order: int) -> Run:
    """x = Q(H^H s)."""
    matched = unit_power(channel).conj()
    return lambda messages: one_bit(constellation(order)[messages] @ matched)
