"""The users' carrier offsets and phases in `link --csi sounded`."""

import numpy as np

from ..blocks.runtime.base import Block, Port
from ..phy.types import Complex, Real


class Carriers(Block):
    """The stock rotator's last bits depend on how the stream is cut, and so then would the CSI."""

    def __init__(self, offsets: Real, phases: Real) -> None:
        """Both count cycles."""
        port = Port(np.complex64, len(offsets))
        super().__init__([port], [port])
        self._offsets, self._phases = offsets, phases

    def _process(self, samples: Complex, out: Complex) -> int:
        times = self._position() + np.arange(len(out))[:, None] if self._offsets.any() else 0
        out[:] = samples * np.exp(2j * np.pi * (self._phases + self._offsets * times))
        return len(out)
