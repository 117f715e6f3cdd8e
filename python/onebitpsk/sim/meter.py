"""Measures the spectrum and the PAPR behind the DAC filter."""

import numpy as np

from ..blocks.runtime.base import Block, Port
from ..phy.dac_filter import SIMULATED_RATE, DacFilter
from ..phy.emissions import POWERS, Emissions, dac_spectrum, power_counts, samples_per_stretch
from ..phy.ofdm import Ofdm
from ..phy.types import Complex, Real

VALUES_PER_BATCH = 2**20


class SpectrumProbe(Block):
    """A sink for the DAC levels. It takes fixed stretches of them, however the stream is cut."""

    def __init__(self, antennas: int, grid: Ofdm) -> None:
        super().__init__([Port(np.complex64, antennas)], [], VALUES_PER_BATCH // antennas)
        self._grid = grid
        self._pending = np.zeros((0, antennas), np.complex64)
        self._sum = dac_spectrum(grid, self._pending)

    @property
    def spectrum(self) -> Real:
        return self._sum + dac_spectrum(self._grid, self._pending)

    def _process(self, levels: Complex) -> int:
        pending = np.concatenate([self._pending, levels])
        whole = len(pending) - len(pending) % samples_per_stretch(self._grid)
        self._sum += dac_spectrum(self._grid, pending[:whole])
        self._pending = pending[whole:]
        return len(levels)


class PowerProbe(Block):
    """A sink for the filter's output, which counts the samples by their power."""

    def __init__(self, antennas: int) -> None:
        super().__init__([Port(np.complex64, antennas)], [], VALUES_PER_BATCH // antennas)
        self.counts = np.zeros(len(POWERS), int)

    def _process(self, samples: Complex) -> int:
        self.counts += power_counts(samples)
        return len(samples)


class EmissionsMeter:
    """Connect `before` to the input of a filter of this design, and `after` to its output."""

    def __init__(self, antennas: int, grid: Ofdm, design: str) -> None:
        self._grid = grid
        self._low_pass = DacFilter(design, grid, SIMULATED_RATE)
        self.before = SpectrumProbe(antennas, grid)
        self.after = PowerProbe(antennas)

    @property
    def emissions(self) -> Emissions:
        return Emissions.after(self._low_pass, self._grid, self.before.spectrum, self.after.counts)
