"""Maximum-ratio transmission through one-bit DACs."""

from ..phy.link import unit_power
from ..phy.modulation import Modulation
from ..phy.types import Complex
from .levels import Run, one_bit


def quantized_mrt(channel: Complex, modulation: Modulation) -> Run:
    """x = Q(H^H s)."""
    matched = unit_power(channel).conj()
    return lambda messages: one_bit(modulation.points[messages] @ matched)
