"""The simulated downlink."""

import numpy as np

from ..phy import checks
from ..phy.draws import Stream, complex_normal, generator
from ..phy.link import noise_power, noiseless
from ..phy.types import Complex
from .runtime.base import Block, Port
from .wire.channel_spans import ChannelSpans
from .wire.csi_format import CHANNEL, read_matrix


class mu_miso_channel(Block):
    """y = H x / sqrt(2 Nt) + z, with H from the tag `channel` and z ~ CN(0, 10^(-snr_db / 10)).

    Input: vectors of num_antennas complex. Output: vectors of num_users complex.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        snr_db: float,
        seed: int = 0,
        *,
        batch_size: int | None = None,
    ) -> None:
        users, antennas = checks.users(num_users), checks.antennas(num_antennas)
        super().__init__([Port(np.complex64, antennas)], [Port(np.complex64, users)], batch_size)
        self._seed = checks.seed(seed)
        self._spans = ChannelSpans(
            CHANNEL, (users, antennas), lambda tag, what: read_matrix(tag, users, antennas, what)
        )
        self.set_snr_db(snr_db)

    def set_snr_db(self, snr_db: float) -> None:
        """Infinity switches the noise off."""
        self._deviation = np.float32(noise_power(checks.snr_db(snr_db)) ** 0.5)

    def _rewind(self) -> None:
        self._rng = generator(self._seed, Stream.NOISE)

    def _process(self, levels: Complex, out: Complex) -> int:
        for span, channels in self._spans.cut(self, len(out)):
            if channels is None:
                raise ValueError(self._why_no_channel())
            x = levels[span].reshape(len(channels), -1, levels.shape[1])
            out[span] = noiseless(channels, x).reshape(-1, out.shape[1])
        if deviation := self._deviation:
            out += deviation * complex_normal(self._rng, out.shape)
        return len(out)

    def _why_no_channel(self) -> str:
        problem = f"item {self._position()} has no channel tag at or before it"
        cure = "a delay block moves tags, so put it before the fading block or after this one"
        if later := self.get_tags_in_range(0, self._position(), 2**63, CHANNEL):
            return f"{problem}; the first is on item {later[0].offset}: {cure}"
        return (
            f"{problem}; put rayleigh_fading or channel_replay upstream of the precoder. "
            f"If one is there: {cure}"
        )
