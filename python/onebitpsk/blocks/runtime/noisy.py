"""What the simulated channels share."""

import numpy as np

from ...channels.convolution import Echoes
from ...phy import checks
from ...phy.draws import Stream, complex_normal, generator
from ...phy.link import noise_power
from ...phy.types import Complex
from .base import Block


class NoisyBlock(Block):
    _shape: tuple[int, int]
    _seed: int

    def set_snr_db(self, snr_db: float) -> None:
        """Infinity switches the noise off."""
        self._deviation = np.float32(noise_power(checks.snr_db(snr_db)) ** 0.5)

    def _rewind(self) -> None:
        self._rng = generator(self._seed, Stream.NOISE)
        self._echoes = Echoes(self._shape[0])

    def _add_noise(self, out: Complex) -> None:
        if deviation := self._deviation:
            out += deviation * complex_normal(self._rng, out.shape)
