"""Lets a block take and give its items a whole OFDM symbol at a time.

set_output_multiple gives room for whole groups on the output. This file does the input's side: it
pads the end of a burst, counts the items of an incomplete group, and moves the tags.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from ...phy.types import Array

END_OF_BURST = pmt.intern("tx_eob")


def ends_burst(tag: Any) -> bool:
    """As in gr-uhd, a `tx_eob` tag whose value is false is ignored."""
    return bool(pmt.eq(tag.key, END_OF_BURST) and not pmt.is_false(tag.value))


class Grouping:
    """Each `size_in` items of the input make `size_out` items of the output.

    With `pads_bursts`, the end of a burst fills its group up with zeros. `waiting_items` counts the
    items that wait for the rest of their group.
    """

    def __init__(self, size_in: int, size_out: int, pads_bursts: bool = True) -> None:
        self.size_in = size_in
        self.size_out = size_out
        self._pads_bursts = pads_bursts
        self.waiting_items = 0

    def work(
        self, block: Any, process: Callable[[Array, Array], int], items: Array, out: Array
    ) -> int:
        """Give whole groups to `process`, which returns how many it has done."""
        available = min(len(items), len(out) // self.size_out * self.size_in)
        count = self._burst_length(block, available) or available - available % self.size_in
        self.waiting_items = 0 if count else available
        if count == 0:
            return 0
        groups = math.ceil(count / self.size_in)
        items = items[:count]
        if missing := groups * self.size_in - count:
            items = np.pad(items, ((0, missing), (0, 0)))
        grouped_out = out[: groups * self.size_out].reshape(groups, self.size_out, -1)
        done = process(items.reshape(groups, self.size_in, -1), grouped_out)
        used = min(done * self.size_in, count)
        self._forward_tags(block, used)
        block.consume_each(used)
        return int(done * self.size_out)

    def _burst_length(self, block: Any, available: int) -> int | None:
        """Return the items up to the first end of a burst, if there is one to pad."""
        if not self._pads_bursts:
            return None
        first = block.nitems_read(0)
        tags = block.get_tags_in_range(0, first, first + available, END_OF_BURST)
        return min((tag.offset - first + 1 for tag in tags if ends_burst(tag)), default=None)

    def _forward_tags(self, block: Any, used: int) -> None:
        """A tag moves to the first item of its group, and the end of a burst to the last."""
        first = block.nitems_read(0)
        for tag in block.get_tags_in_range(0, first, first + used):
            group = (tag.offset - first) // self.size_in
            offset = block.nitems_written(0) + group * self.size_out
            if ends_burst(tag):
                offset += self.size_out - 1
            block.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)
