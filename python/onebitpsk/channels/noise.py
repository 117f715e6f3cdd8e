"""The users' receiver noise."""

import numpy as np

from ..phy import checks
from ..phy.draws import Stream, complex_normal, generator
from ..phy.link import noise_power
from ..phy.types import Complex


class WhiteNoise:
    """CN(0, 10^(-snr_db / 10)). Its values do not depend on how a stream is cut."""

    def __init__(self, snr_db: float, seed: int) -> None:
        self._seed = checks.seed(seed)
        self.set_snr_db(snr_db)
        self.rewind()

    def set_snr_db(self, snr_db: float) -> None:
        self._deviation = np.float32(noise_power(checks.snr_db(snr_db)) ** 0.5)

    def rewind(self) -> None:
        self._rng = generator(self._seed, Stream.NOISE)

    def add_to(self, samples: Complex) -> None:
        if deviation := self._deviation:
            samples += deviation * complex_normal(self._rng, samples.shape)
