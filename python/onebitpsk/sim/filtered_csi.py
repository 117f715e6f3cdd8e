"""Makes perfect CSI include the DAC filter, as sounded CSI does by itself."""

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.runtime.base import Block, Port
from ..blocks.wire.channel_tagger import TAG_BYTES_PER_BATCH
from ..blocks.wire.csi_format import CSI, csi_to_pmt, read_wideband
from ..phy.ofdm import Ofdm, response
from ..phy.types import Complex, SymbolIndices


class FilteredCsi(Block):
    """Passes its input and its tags on, with each `csi` tag multiplied by the filter's response."""

    def __init__(
        self, size: tuple[int, int], grid: Ofdm, gains: Complex, coherence: int, batch_size: int
    ) -> None:
        """`gains` has a value for each occupied subcarrier. `coherence` counts OFDM symbols."""
        # The new tags hold every subcarrier, so fewer of them should wait in the buffer.
        tag_bytes = 8 * grid.occupied * size[0] * size[1]
        limit = max(TAG_BYTES_PER_BATCH // tag_bytes, 1) * coherence * grid.occupied
        port = Port(np.uint8, size[0])
        super().__init__([port], [port], min(batch_size, limit))
        self._size = size
        self._grid = grid
        self._gains = gains[:, None, None]
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def _process(self, indices: SymbolIndices, out: SymbolIndices) -> int:
        out[:] = indices
        for tag in self.get_tags_in_window(0, 0, len(out)):
            value = tag.value
            if pmt.eq(tag.key, CSI):
                channel = response(self._grid, read_wideband(value, *self._size, "csi"))
                value = csi_to_pmt(channel * self._gains, "subcarrier")
            self.add_item_tag(0, tag.offset, tag.key, value, tag.srcid)
        return len(out)
