"""The part that fading and replay share: pass the messages on, and tag each coherence block."""

import numpy as np

from ...channels.fading import blend
from ...phy import checks
from ...phy.draws import Stream, generator
from ...phy.types import Complex, Messages
from ..wire.csi_format import CHANNEL, CSI, stack_to_pmts
from .base import DEFAULT_BATCH, Block, Port

TAG_BYTES_A_BATCH = 2**24


class ChannelTagger(Block):
    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        coherence: int,
        csi_error: float,
        seed: int,
        batch_size: int | None,
    ) -> None:
        shape = checks.users(num_users), checks.antennas(num_antennas)
        # Tags wait in the buffer with their items, so many large ones call for a small buffer.
        matrices = max(TAG_BYTES_A_BATCH // (8 * shape[0] * shape[1]), 1)
        coherence = checks.integer("coherence", coherence, 1)
        most = matrices * coherence
        if most < 16 * DEFAULT_BATCH:
            wanted = DEFAULT_BATCH if batch_size is None else batch_size
            batch_size = min(most, checks.integer("batch_size", wanted, 1))
        port = Port(np.uint8, shape[0])
        super().__init__([port], [port], batch_size)
        self._shape, self._seed, self._coherence = shape, checks.seed(seed), coherence
        self._at_once = matrices // 8 + 1
        self.set_csi_error(csi_error)

    def set_csi_error(self, csi_error: float) -> None:
        """Takes effect with the next coherence block."""
        self._csi_error = checks.real("csi_error", csi_error, 0, 1)

    def _rewind(self) -> None:
        self._error_rng = generator(self._seed, Stream.CSI_ERROR)

    def _channels(self, indices: range) -> Complex:
        """The channels of these coherence blocks. Calls come in order, from 0 in each run."""
        raise NotImplementedError

    def _process(self, messages: Messages, out: Messages) -> int:
        out[:] = messages
        first, coherence = self._position(), self._coherence
        due = range(-(-first // coherence), -(-(first + len(out)) // coherence))
        for start in range(0, len(due), self._at_once):
            indices = due[start : start + self._at_once]
            channels = self._channels(indices)
            estimates = blend(channels, self._csi_error, self._error_rng)
            truths = stack_to_pmts(channels)
            known = truths if estimates is channels else stack_to_pmts(estimates)
            for index, truth, estimate in zip(indices, truths, known, strict=True):
                self.add_item_tag(0, index * coherence, CHANNEL, truth)
                self.add_item_tag(0, index * coherence, CSI, estimate)
        return len(out)
