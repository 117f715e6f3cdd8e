"""Channels from a file, as stream tags."""

import os

from ..channels.files import load_fitting
from ..phy import checks
from ..phy.link import unit_power
from ..phy.types import Complex
from .runtime.channel_tagger import ChannelTagger


class channel_replay(ChannelTagger):
    """Passes messages on, and every `coherence` items tags the file's next matrix.

    It starts over at the file's end. `normalize` scales each matrix to unit mean entry power.
    `variable` and `axes` are those of load_channels, and `csi_error` that of rayleigh_fading.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        num_users: int,
        num_antennas: int,
        coherence: int = 256,
        normalize: bool = True,
        *,
        variable: str | None = None,
        axes: str | None = None,
        csi_error: float = 0.0,
        seed: int = 0,
        batch_size: int | None = None,
    ) -> None:
        super().__init__(num_users, num_antennas, coherence, csi_error, seed, batch_size)
        self._normalize = checks.flag("normalize", normalize)
        self._stored = load_fitting(path, variable, axes, *self._shape)

    def _channels(self, indices: range) -> Complex:
        channels = self._stored.take(indices, axis=0, mode="wrap")
        return unit_power(channels) if self._normalize else channels
