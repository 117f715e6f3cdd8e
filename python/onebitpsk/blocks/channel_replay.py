"""Channels from a file or an array, as stream tags."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..channels.files import Reading
from ..channels.pool import open_pool
from ..phy import checks
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import SymbolIndices
from .runtime.base import Block, Port
from .wire.channel_tagger import ChannelTagger


class channel_replay(Block):
    """Passes its input on, and every `coherence` items tags the next channel of `path`.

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
        keeps_scale = normalize == "none"
        if not isinstance(normalize, str):
            normalize = "matrix" if checks.flag("normalize", normalize) else "none"
        reading = Reading(variable, axes, shape, skip_nan, subcarriers)
        grid = ofdm and checked_grid(ofdm, *size)
        pool = open_pool(path, reading, size, grid, pick_users, normalize)
        channel_shape = *pool.values.shape[1:-2], *size
        self._tagger = ChannelTagger(
            pool.take, channel_shape, pool.axis, coherence, ofdm, seed, scales_error=keeps_scale
        )
        port = Port(np.uint8, size[0])
        super().__init__([port], [port], self._tagger.batch_size(batch_size))
        self.set_csi_error(csi_error)

    def set_csi_error(self, csi_error: float) -> None:
        """It takes effect with the next coherence block."""
        self._tagger.set_csi_error(csi_error)

    def _rewind(self) -> None:
        self._tagger.rewind()

    def _process(self, indices: SymbolIndices, out: SymbolIndices) -> int:
        out[:] = indices
        self._tagger.tag(self, self._position(), len(out))
        return len(out)
