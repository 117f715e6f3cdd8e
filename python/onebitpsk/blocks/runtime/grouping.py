"""Lets a block take and give its items a whole OFDM symbol at a time."""

from typing import Any

import numpy as np
import pmt

from ...phy.types import Array

END_OF_BURST = pmt.intern("tx_eob")
SYMBOLS_AT_ONCE = 16  # in the OFDM kernel, which takes as long for fewer


def ends_burst(tag: Any) -> bool:
    """As gr-uhd reads it: a false `tx_eob` is no end."""
    return bool(pmt.eq(tag.key, END_OF_BURST) and not pmt.is_false(tag.value))


class Grouping:
    """A tag moves to the start of its group, and the end of a burst to its last item.

    If it `pads`, such an end also fills its group up with zeros. `held` counts the items that wait
    for the rest of their group.
    """

    def __init__(self, size_in: int, size_out: int) -> None:
        self.size_in, self.size_out = size_in, size_out
        self.pads, self.held = True, 0

    def _burst_length(self, block: Any, most: int) -> int | None:
        first = block.nitems_read(0)
        tags = block.get_tags_in_range(0, first, first + most, END_OF_BURST) if self.pads else ()
        return min((tag.offset - first + 1 for tag in tags if ends_burst(tag)), default=None)

    def work(self, block: Any, items: Array, out: Array) -> int:
        size = self.size_in
        room = min(len(items), len(out) // self.size_out * size)
        items = items[: self._burst_length(block, room) or room // size * size]
        self.held = 0 if len(items) else room
        available, groups = len(items), -(-len(items) // size)
        if not groups:
            return 0
        if available % size:
            items = np.pad(items, ((0, -available % size), (0, 0)))
        levels = out[: groups * self.size_out].reshape(groups, self.size_out, -1)
        done = block._process(items.reshape(groups, size, -1), levels)
        first, used = block.nitems_read(0), min(done * size, available)
        for tag in block.get_tags_in_range(0, first, first + used):
            offset = block.nitems_written(0) + (tag.offset - first) // size * self.size_out
            offset += (self.size_out - 1) * ends_burst(tag)
            block.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)
        block.consume_each(used)
        return int(done * self.size_out)
