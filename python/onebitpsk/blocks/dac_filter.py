"""The low-pass filter after the DACs."""

import numpy as np

from ..phy import checks
from ..phy.dac_filter import DEFAULT_DESIGN, DacFilter
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Complex
from .runtime.base import Block, Port
from .runtime.buffers import DEFAULT_BATCH
from .runtime.grouping import Grouping

MAX_VALUES_PER_CALL = 2**18  # before interpolation


class dac_filter(Block):
    """Holds each vector for `interpolation` samples, and takes away what lies beyond the band.

    `design` is "ellip", "cheby1", "butter" or "hold", with options as in
    "ellip:order=6:edge=1.05:ripple_db=0.3:stop_db=45". The mean gain in the band is 1. A sounded
    loop finds the filter by itself; perfect CSI must be multiplied by `response`.
    """

    def __init__(
        self, num_antennas: int, ofdm: Ofdm, design: str = DEFAULT_DESIGN, interpolation: int = 1
    ) -> None:
        port = Port(np.complex64, checks.antennas(num_antennas))
        self._filter = DacFilter(design, checked_grid(ofdm), interpolation)
        batch = min(DEFAULT_BATCH, MAX_VALUES_PER_CALL // port.width) * int(interpolation)
        super().__init__([port], [port], batch, grouping=Grouping(1, int(interpolation)))

    @property
    def response(self) -> Complex:
        """The gain on each occupied subcarrier, if a receiver takes each hold's last sample."""
        return self._filter.response.copy()

    def _rewind(self) -> None:
        self._filter.rewind()

    def _process(self, levels: Complex, out: Complex) -> int:
        out[:] = self._filter(levels[:, 0]).reshape(out.shape)
        return len(out)
