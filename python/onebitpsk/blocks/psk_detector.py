"""Hard PSK decisions."""

import numpy as np

from ..phy import checks
from ..phy.psk import detect
from ..phy.types import Complex, Messages
from .base import Block, Port


class psk_detector(Block):
    """Gives the index of the nearest PSK point, for one user or for vlen users at once."""

    def __init__(self, order: int, vlen: int = 1, *, batch_size: int | None = None) -> None:
        width = checks.integer("vlen", vlen, 1, checks.MAX_USERS)
        super().__init__([Port(np.complex64, width)], [Port(np.uint8, width)], batch_size)
        self._order = checks.order(order)

    def _process(self, received: Complex, out: Messages) -> int:
        out[:] = detect(received, self._order)
        return len(out)
