"""The simulated downlink."""

from typing import Any

import numpy as np

from ..channels.convolution import by_subcarrier, repeatable_noiseless
from ..phy import checks
from ..phy.ofdm import Ofdm, Wideband, check_wideband, checked_grid
from ..phy.types import Complex
from .runtime.base import Port
from .runtime.noisy import NoisyBlock
from .wire.channel_spans import ChannelSpans
from .wire.csi_format import CHANNEL, read_wideband


class mu_miso_channel(NoisyBlock):
    """y = H x / sqrt(2 Nt) + z, with H from the tag `channel` and z ~ CN(0, 10^(-snr_db / 10)).

    Input: vectors of num_antennas complex. Output: vectors of num_users complex. A tag with taps is
    convolved in time. One by subcarrier needs the grid `ofdm`, and acts on each symbol by itself.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        snr_db: float,
        seed: int = 0,
        *,
        ofdm: Ofdm | None = None,
        batch_size: int | None = None,
    ) -> None:
        users, antennas = checks.users(num_users), checks.antennas(num_antennas)
        ports = [Port(np.complex64, antennas)], [Port(np.complex64, users)]
        self._grid = ofdm and checked_grid(ofdm, users, antennas)
        super().__init__(*ports, batch_size, groups=(ofdm.length, ofdm.length) if ofdm else None)
        self._shape, self._seed = (users, antennas), checks.seed(seed)
        self._spans = ChannelSpans(CHANNEL, self._shape, self._read)
        self.set_snr_db(snr_db)

    def _read(self, value: Any, what: str) -> list[Wideband]:
        channel = read_wideband(value, *self._shape, what)
        if channel.axis == "subcarrier":
            if self._grid is None:
                raise ValueError(f"{what} is by subcarrier, so this block needs the grid: ofdm")
            check_wideband(self._grid, channel.axis, len(channel.values), what)
        return [channel]

    def _process(self, levels: Complex, out: Complex) -> int:
        users, antennas = self._shape
        for span, channels in self._spans.cut(self, len(out)):
            x, y = levels[span].reshape(-1, antennas), out[span].reshape(-1, users)
            if channels is None:
                raise ValueError(self._why_no_channel())
            if not isinstance(channels, list):
                by_channel = x.reshape(len(channels), -1, antennas)
                y[:] = repeatable_noiseless(channels, by_channel).reshape(y.shape)
                self._echoes.add_to(y)
            elif self._grid and channels[0].axis == "subcarrier":
                out[span] = by_subcarrier(self._grid, channels[0], levels[span])
                self._echoes.add_to(y)
            else:
                self._echoes.convolve(channels[0].values, x, y)
        self._add_noise(out)
        return len(out)

    def _why_no_channel(self) -> str:
        problem = f"item {self._position()} has no channel tag at or before it"
        cure = "a delay block moves tags, so put it before the fading block or after this one"
        if later := self._tags(CHANNEL, 2**63):
            return f"{problem}; the first is on item {later[0][1].offset}: {cure}"
        return (
            f"{problem}; put a fading block or channel_replay upstream of the precoder. "
            f"If one is there: {cure}"
        )
