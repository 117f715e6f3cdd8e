"""Tags each coherence block with its true channel and with the precoder's estimate of it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...channels.fading import estimate
from ...phy import checks
from ...phy.draws import Stream, generator
from ...phy.ofdm import Ofdm, checked_grid
from ...phy.types import Complex
from ..runtime.buffers import DEFAULT_BATCH
from .csi_format import CHANNEL, CSI, stack_to_pmts

TAG_BYTES_PER_BATCH = 2**24
# It gives the channels of these coherence blocks. Calls come in order, from block 0 in each run.
ChannelSource = Callable[[range, np.random.Generator], Complex]


class ChannelTagger:
    """The source of a fading block's `channel` and `csi` tags.

    `shape` is that of one channel, with `axis` first if it is wideband.

    `coherence` counts items, or OFDM symbols if there is a grid. With `scales_error` the error of
    the CSI follows the power of each channel, as it always does for taps.
    """

    def __init__(
        self,
        source: ChannelSource,
        shape: tuple[int, ...],
        axis: str | None,
        coherence: int,
        ofdm: Ofdm | None,
        seed: int,
        scales_error: bool = False,
    ) -> None:
        if math.prod(shape) > checks.MAX_BUFFER_BYTES // 4:
            raise ValueError(f"a channel of shape {shape} is too large for a tag")
        self._source = source
        self._axis = axis
        self._coherence = checks.integer("coherence", coherence, 1)
        if ofdm is not None:
            self._coherence *= checked_grid(ofdm, *shape[-2:]).occupied
        self._seed = checks.seed(seed)
        self._scales_error = scales_error or axis == "tap"
        self._channels_per_batch = max(TAG_BYTES_PER_BATCH // (8 * math.prod(shape)), 1)
        self._csi_error = 0.0

    def batch_size(self, wanted: int | None) -> int:
        """Return the block's batch, which is small if many large tags would wait in the buffer.

        It is never None, so the buffer is just two batches, which keeps a closed loop quick.
        """
        wanted = DEFAULT_BATCH if wanted is None else wanted
        limit = self._channels_per_batch * self._coherence
        if limit >= 16 * DEFAULT_BATCH:  # tags are so rare that they do not matter
            return wanted
        return min(limit, checks.integer("batch_size", wanted, 1))

    def set_csi_error(self, csi_error: float) -> None:
        self._csi_error = checks.real("csi_error", csi_error, 0, 1)

    def rewind(self) -> None:
        self._channel_rng = generator(self._seed, Stream.CHANNEL)
        self._error_rng = generator(self._seed, Stream.CSI_ERROR)

    def _blocks_before(self, item: int) -> int:
        """Return how many coherence blocks begin before this item."""
        return (item + self._coherence - 1) // self._coherence

    def tag(self, block: Any, first_item: int, count: int) -> None:
        """Add the tags of the coherence blocks that begin within these items."""
        due = range(self._blocks_before(first_item), self._blocks_before(first_item + count))
        step = self._channels_per_batch // 8 + 1  # this bounds the temporary arrays
        for start in range(0, len(due), step):
            indices = due[start : start + step]
            channels = self._source(indices, self._channel_rng)
            estimates = estimate(channels, self._csi_error, self._error_rng, self._scales_error)
            true_tags = stack_to_pmts(channels, self._axis)
            csi_tags = true_tags if estimates is channels else stack_to_pmts(estimates, self._axis)
            for index, true_tag, csi_tag in zip(indices, true_tags, csi_tags, strict=True):
                block.add_item_tag(0, index * self._coherence, CHANNEL, true_tag)
                block.add_item_tag(0, index * self._coherence, CSI, csi_tag)
