"""From a user's OFDM samples to its subcarriers."""

import numpy as np

from ..phy import checks
from ..phy.ofdm import Ofdm, checked_grid, to_subcarriers
from ..phy.types import Complex
from .runtime.base import Block, Port
from .runtime.grouping import Grouping


class ofdm_demodulator(Block):
    """Drops each cyclic prefix and gives the occupied subcarriers, for `vlen` users at once.

    The stream must start with a symbol. Tags move to the first subcarrier of their symbol.
    """

    def __init__(self, ofdm: Ofdm, vlen: int = 1, *, batch_size: int | None = None) -> None:
        port = Port(np.complex64, checks.integer("vlen", vlen, 1, checks.MAX_USERS))
        self._grid = checked_grid(ofdm)
        super().__init__([port], [port], batch_size, grouping=Grouping(ofdm.length, ofdm.occupied))

    def _process(self, samples: Complex, out: Complex) -> int:
        out[:] = to_subcarriers(self._grid, samples[:, self._grid.prefix_length :])
        return len(out)
