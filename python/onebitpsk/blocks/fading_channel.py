"""A simulated downlink that fades by itself."""

from collections.abc import Sequence

import numpy as np

from ..channels.models import Model
from ..channels.motion import Motion, check_rays
from ..phy import checks
from ..phy.draws import Stream, generator
from ..phy.types import Complex
from .runtime.base import DEFAULT_BATCH_BYTES, Port
from .runtime.noisy import NoisyBlock

BATCH = 8192


class fading_channel(NoisyBlock):
    """Like mu_miso_channel, but it draws H itself, and needs no tags.

    `taps` and `model` are those of multipath_fading. The users move with the greatest Doppler shift
    `doppler`, in cycles a sample: speed x carrier frequency / (c x sample rate).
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
        self._shape, self._seed = (users, antennas), checks.seed(seed)
        self._model = Model.parse(model, taps)
        check_rays(self._model, users, antennas)
        self.set_snr_db(snr_db)
        self.set_doppler(doppler)

    def set_doppler(self, doppler: float) -> None:
        self._doppler = checks.real("doppler, in cycles a sample,", doppler, 0, 0.05)

    def _rewind(self) -> None:
        super()._rewind()
        self._motion = Motion(self._model, generator(self._seed, Stream.CHANNEL), *self._shape)

    def _process(self, levels: Complex, out: Complex) -> int:
        first, motion, done = self._position(), self._motion, 0
        while done < len(out):
            if first + done == motion.stop:
                motion.advance(self._doppler)
            some, towards = slice(done, min(motion.stop - first, len(out))), None
            if motion.last is not motion.first:
                elapsed = np.arange(some.start, some.stop) + (first - motion.start)
                towards = motion.last, (elapsed / (motion.stop - motion.start)).astype(np.float32)
            self._echoes.convolve(motion.first, levels[some], out[some], towards)
            done = some.stop
        self._add_noise(out)
        return len(out)
