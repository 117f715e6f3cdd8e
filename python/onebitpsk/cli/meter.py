"""Measures the filtered signal in `link --dac-filter`."""

import numpy as np

from ..blocks.runtime.base import Block, Port
from ..phy.dac_filter import SIMULATED_RATE
from ..phy.emissions import Emissions
from ..phy.ofdm import Ofdm
from ..phy.types import Array


class Meter(Block):
    """A sink. It takes fixed stretches, so that the result does not depend on the scheduler."""

    def __init__(self, antennas: int, grid: Ofdm) -> None:
        super().__init__([Port(np.complex64, antennas)], [], 2**20 // antennas)
        self._grid, self._half = grid, SIMULATED_RATE * grid.fft_length // 2
        self._held = np.zeros((0, antennas), np.complex64)
        self.emissions = Emissions.of(grid, self._held)

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        held = np.concatenate([self._held, inputs[0]])
        while len(held) >= 2 * self._half:
            own, held = Emissions.of(self._grid, held[: 2 * self._half]), held[self._half :]
            self.emissions = Emissions(*map(np.add, self.emissions, own))
        self._held = held
        self.consume_each(len(inputs[0]))
        return 0
