"""Measures the spectrum and the PAPR behind the DAC filter."""

import numpy as np

from ..blocks.runtime.base import Block, Port
from ..phy.dac_filter import SIMULATED_RATE
from ..phy.emissions import Emissions
from ..phy.ofdm import Ofdm
from ..phy.types import Complex

VALUES_PER_BATCH = 2**20


class EmissionsMeter(Block):
    """A sink. It takes fixed windows that overlap by half, however the stream is cut."""

    def __init__(self, antennas: int, grid: Ofdm) -> None:
        super().__init__([Port(np.complex64, antennas)], [], VALUES_PER_BATCH // antennas)
        self._grid = grid
        self._window = SIMULATED_RATE * grid.fft_length
        self._pending = np.zeros((0, antennas), np.complex64)
        self.emissions = Emissions.of(grid, self._pending)

    def _process(self, samples: Complex) -> int:
        pending = np.concatenate([self._pending, samples])
        while len(pending) >= self._window:
            measured = Emissions.of(self._grid, pending[: self._window])
            self.emissions = Emissions(*map(np.add, self.emissions, measured))
            pending = pending[self._window // 2 :]
        self._pending = pending
        return len(samples)
