"""Puts the users' messages into frames."""

import numpy as np
from gnuradio import gr

from ..framing.frame import (
    QUARTER_TURNS,
    Frame,
    checked_frame,
    header_length,
    modulation_of,
    preamble_length,
    reference,
    scrambling,
    symbol_items,
)
from ..phy import checks
from ..phy.types import Array
from .runtime.base import Block, Port


class frame_builder(Block):
    """Input: vectors of num_users messages. Output: the same, a payload at a time, after headers.

    A header is room for the sync word and pilots, which the precoder fills, then the references.
    The first frame carries no payload, as the channel is not yet known. Tags stay with their items.
    """

    def __init__(self, num_users: int, frame: Frame, *, batch_size: int | None = None) -> None:
        port = Port(np.uint8, checks.users(num_users))
        super().__init__([port], [port], batch_size)
        self._frame = checked_frame(frame)
        self._references = np.stack([reference(frame, user) for user in range(port.width)], axis=1)
        if frame.ofdm:
            self._turns = np.stack([scrambling(frame, user) for user in range(port.width)], axis=1)
            # Messages that are out of range stay so, for the precoder to report.
            self._turned, modulation = (
                np.tile(np.arange(256, dtype=np.uint8), (4, 1)),
                modulation_of(frame),
            )
            self._turned[:, : frame.order] = modulation.detect(
                QUARTER_TURNS[:, None] * modulation.points
            )
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        (messages,), (out,), frame = inputs, outputs, self._frame
        written = self.nitems_written(0)
        length, preamble, header = (
            symbols * symbol_items(frame)
            for symbols in (frame.length, preamble_length(frame), header_length(frame))
        )
        index, start = divmod(written, length)
        if start < preamble:
            count = min(len(out), preamble - start)
            out[:count] = 0
        elif start < header:
            count = min(len(out), header - start)
            out[:count] = self._references[start - preamble :][:count]
        elif index == 0:
            count = min(len(out), length - start)
            out[:count] = 0
        else:
            count = min(len(out), len(messages), length - start)
            out[:count] = messages[:count]
            if frame.ofdm:
                out[:count] = self._turned[self._turns[start - header :][:count], out[:count]]
            shift = written - self._position()
            for tag in self.get_tags_in_window(0, 0, count):
                self.add_item_tag(0, tag.offset + shift, tag.key, tag.value, tag.srcid)
            self.consume_each(count)
        return count
