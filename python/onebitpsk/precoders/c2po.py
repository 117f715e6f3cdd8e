"""C2PO: biconvex one-bit precoding by forward-backward splitting (Castañeda et al., 2017)."""

import numpy as np

from ..phy.level_dac import TWO_LEVELS
from ..phy.link import unit_power
from ..phy.modulation import Modulation
from ..phy.types import Complex, Messages
from .levels import Run, one_bit, transpose

ITERATIONS = 24
# log2 of the step against log2 of Nt. From 32 to 256 antennas these are the authors' values;
# outside that range the step goes as 1 / Nt.
LOG_ANTENNAS, LOG_STEP = (0, 5, 6, 7, 8, 12), (-1, -6, -7, -7, -8, -12)


def c2po(channel: Complex, modulation: Modulation) -> Run:
    """From x = H^H s, repeat x = clip(1.25 (x - tau B^H B x)), B = (I - s s^H / K) H. Send Q(x)."""
    channel = unit_power(channel)
    matched = channel.conj()
    step = 2 ** np.interp(np.log2(channel.shape[-1]), LOG_ANTENNAS, LOG_STEP)

    def run(messages: Messages) -> Complex:
        symbols = modulation.points[messages]
        x = symbols @ matched
        for _ in range(ITERATIONS):
            received = x @ transpose(channel)
            wanted = symbols * (symbols.conj() * received).mean(axis=-1, keepdims=True)
            x = TWO_LEVELS.clip(1.25 * (x - step * (received - wanted) @ matched))
        return one_bit(x)

    return run
