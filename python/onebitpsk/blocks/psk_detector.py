"""Hard PSK decisions."""

import numpy as np

from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.types import Complex, Messages
from .runtime.base import Block, Port


class psk_detector(Block):
    """Gives the index of the nearest PSK point, for one user or for vlen users at once."""

    def __init__(self, order: int, vlen: int = 1, *, batch_size: int | None = None) -> None:
        width = checks.integer("vlen", vlen, 1, checks.MAX_USERS)
        super().__init__([Port(np.complex64, width)], [Port(np.uint8, width)], batch_size)
        self._modulation = make_modulation(order)

    def _process(self, received: Complex, out: Messages) -> int:
        out[:] = self._modulation.detect(received)
        return len(out)
