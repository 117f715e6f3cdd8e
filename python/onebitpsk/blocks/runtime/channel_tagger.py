"""The part that fading and replay share: pass the messages on, and tag each coherence block."""

import math

import numpy as np

from ...channels.fading import estimate
from ...phy import checks
from ...phy.draws import Stream, generator
from ...phy.ofdm import Ofdm, Wideband, checked_grid, response
from ...phy.types import Complex, Messages
from ..wire.csi_format import CHANNEL, CSI, stack_to_pmts
from .base import DEFAULT_BATCH, Block, Port

TAG_BYTES_A_BATCH = 2**24


class ChannelTagger(Block):
    _scaled_error = False  # whether the CSI's noise follows the channel's power
    _filter: tuple[Ofdm, Complex] | None = None  # a response that comes before the channel

    def __init__(
        self,
        shape: tuple[int, ...],
        axis: str | None,
        coherence: int,
        ofdm: Ofdm | None,
        csi_error: float,
        seed: int,
        batch_size: int | None,
    ) -> None:
        """`shape` is that of a channel, with `axis` first if it is wideband."""
        if math.prod(shape) > checks.MAX_BUFFER_BYTES // 4:
            raise ValueError(f"a channel of shape {shape} is too large for a tag")
        # Tags wait in the buffer with their items, so many large ones call for a small buffer.
        channels = max(TAG_BYTES_A_BATCH // (8 * math.prod(shape)), 1)
        coherence = checks.integer("coherence", coherence, 1)
        if ofdm is not None:
            coherence *= checked_grid(ofdm, *shape[-2:]).occupied
        if (most := channels * coherence) < 16 * DEFAULT_BATCH:
            wanted = DEFAULT_BATCH if batch_size is None else batch_size
            batch_size = min(most, checks.integer("batch_size", wanted, 1))
        port = Port(np.uint8, shape[-2])
        # Given a size, the buffer is no larger than it need be, which keeps a closed loop quick.
        super().__init__([port], [port], DEFAULT_BATCH if batch_size is None else batch_size)
        self._axis, self._seed, self._coherence = axis, checks.seed(seed), coherence
        self._at_once = channels // 8 + 1
        self.set_csi_error(csi_error)

    def set_csi_error(self, csi_error: float) -> None:
        """Takes effect with the next coherence block."""
        self._csi_error = checks.real("csi_error", csi_error, 0, 1)

    def _rewind(self) -> None:
        self._rng = generator(self._seed, Stream.CHANNEL)
        self._error_rng = generator(self._seed, Stream.CSI_ERROR)

    def _channels(self, indices: range) -> Complex:
        """The channels of these coherence blocks. Calls come in order, from 0 in each run."""
        raise NotImplementedError

    def _process(self, messages: Messages, out: Messages) -> int:
        out[:] = messages
        first, coherence = self._position(), self._coherence
        due = range(-(-first // coherence), -(-(first + len(out)) // coherence))
        scaled = self._scaled_error or self._axis == "tap"
        for start in range(0, len(due), self._at_once):
            indices = due[start : start + self._at_once]
            channels = self._channels(indices)
            estimates = estimate(channels, self._csi_error, self._error_rng, scaled)
            truths = stack_to_pmts(channels, self._axis)
            known = truths if estimates is channels else stack_to_pmts(estimates, self._axis)
            if self._filter:
                taps = estimates if self._axis else estimates[:, None]
                through = response(self._filter[0], Wideband(self._axis or "tap", taps))
                known = stack_to_pmts(through * self._filter[1][:, None, None], "subcarrier")
            for index, truth, told in zip(indices, truths, known, strict=True):
                self.add_item_tag(0, index * coherence, CHANNEL, truth)
                self.add_item_tag(0, index * coherence, CSI, told)
        return len(out)
