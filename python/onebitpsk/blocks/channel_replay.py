"""Channels from a file or an array, as stream tags."""

from collections.abc import Sequence
from typing import Any

from ..channels.files import Reading
from ..channels.pool import open_pool
from ..phy import checks
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Complex
from .runtime.channel_tagger import ChannelTagger


class channel_replay(ChannelTagger):
    """Passes messages on, and every `coherence` items tags the next channel of `path`.

    That is a file, several files or an array; it starts over at their end. `normalize` scales each
    "matrix" (True), each "user" or "none" (False) to unit mean power. `pick_users` is a list, or
    "random" for a new draw each time. With `ofdm`, a subcarrier or tap axis is used as such, and
    `coherence` counts OFDM symbols. The rest is as for load_channels and rayleigh_fading.
    """

    def __init__(
        self,
        path: Any,
        num_users: int,
        num_antennas: int,
        coherence: int = 256,
        normalize: bool | str = True,
        *,
        variable: str | None = None,
        axes: str | None = None,
        shape: str | Sequence[int] | None = None,
        skip_nan: bool = False,
        pick_users: str | Sequence[int] | None = None,
        ofdm: Ofdm | None = None,
        csi_error: float = 0.0,
        seed: int = 0,
        batch_size: int | None = None,
        subcarriers: str | Sequence[int] | None = None,
    ) -> None:
        size = checks.users(num_users), checks.antennas(num_antennas)
        self._scaled_error = normalize == "none"
        if not isinstance(normalize, str):
            normalize = "matrix" if checks.flag("normalize", normalize) else "none"
        reading = Reading(variable, axes, shape, skip_nan, subcarriers)
        grid = ofdm and checked_grid(ofdm, *size)
        self._pool = pool = open_pool(path, reading, size, grid, pick_users, normalize)
        own = *pool.values.shape[1:-2], *size
        super().__init__(own, pool.axis, coherence, ofdm, csi_error, seed, batch_size)

    def _channels(self, indices: range) -> Complex:
        return self._pool.take(indices, self._rng)
