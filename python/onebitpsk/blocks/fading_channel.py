"""A simulated downlink that fades by itself."""

from collections.abc import Sequence

import numpy as np

from ..channels.models import Model
from ..channels.motion import MovingChannel, check_rays
from ..channels.noise import WhiteNoise
from ..phy import checks
from ..phy.draws import Stream, generator
from ..phy.types import Complex
from .runtime.base import Block, Port
from .runtime.buffers import DEFAULT_BATCH_BYTES

BATCH = 8192
MAX_DOPPLER = 0.05  # cycles per sample


class fading_channel(Block):
    """Like mu_miso_channel, but it draws H itself, and needs no tags.

    `taps` and `model` are those of multipath_fading. The users move with the maximum Doppler shift
    `doppler`, in cycles per sample: speed x carrier frequency / (c x sample rate).
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        snr_db: float,
        taps: int | str | Sequence[float] = 1,
        doppler: float = 0.0,
        seed: int = 0,
        *,
        model: str = "rayleigh",
    ) -> None:
        users, antennas = checks.users(num_users), checks.antennas(num_antennas)
        batch = min(BATCH, DEFAULT_BATCH_BYTES // (8 * max(users, antennas)))
        super().__init__([Port(np.complex64, antennas)], [Port(np.complex64, users)], batch)
        self._size = users, antennas
        self._seed = checks.seed(seed)
        self._model = Model.parse(model, taps)
        check_rays(self._model, users, antennas)
        self._noise = WhiteNoise(snr_db, seed)
        self.set_doppler(doppler)

    def set_snr_db(self, snr_db: float) -> None:
        """Infinity switches the noise off."""
        self._noise.set_snr_db(snr_db)

    def set_doppler(self, doppler: float) -> None:
        self._doppler = checks.real("doppler, in cycles per sample,", doppler, 0, MAX_DOPPLER)

    def _rewind(self) -> None:
        self._noise.rewind()
        rng = generator(self._seed, Stream.CHANNEL)
        self._channel = MovingChannel(self._model, rng, *self._size)

    def _process(self, levels: Complex, out: Complex) -> int:
        self._channel.apply(levels, out, self._doppler)
        self._noise.add_to(out)
        return len(out)
