"""The users' carrier frequency offsets and phases."""

import numpy as np

from ..blocks.runtime.base import Block, Port
from ..phy.types import Complex, Real


class CarrierOffsets(Block):
    """Rotates each user's samples.

    GNU Radio's own rotator is not used, because its last bits depend on how the stream is cut. In a
    closed loop they would change the CSI, and with it the whole run.
    """

    def __init__(self, offsets: Real, phases: Real) -> None:
        """`offsets` are in cycles per sample, and `phases` in cycles."""
        port = Port(np.complex64, len(offsets))
        super().__init__([port], [port])
        self._offsets = offsets
        self._phases = phases

    def _process(self, samples: Complex, out: Complex) -> int:
        cycles = self._phases
        if self._offsets.any():
            times = self._position() + np.arange(len(out))[:, None]
            cycles = cycles + self._offsets * times
        out[:] = samples * np.exp(2j * np.pi * cycles)
        return len(out)
