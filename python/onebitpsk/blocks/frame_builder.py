"""Puts the users' messages into frames."""

import time

import numpy as np
from gnuradio import gr

from ..framing.contents import Contents
from ..framing.frame import Frame, checked_frame, header_length, preamble_length, symbol_items
from ..phy import checks
from ..phy.types import Array
from .runtime.base import Block, Port
from .runtime.grouping import ends_burst
from .runtime.pacing import message_batch

END_SECONDS = 0.25  # of no input after `tx_eob`, which show that the stream pauses or has ended


class frame_builder(Block):
    """Input: vectors of num_users messages. Output: the same, a payload at a time, after headers.

    A header is room for the sync word and pilots, which the precoder fills, then the references.
    The first frame carries no payload, as the channel is not yet known. Tags stay with their items.
    With OFDM, an item with the tag `tx_eob` that no other follows has its symbol filled up.
    """

    def __init__(self, num_users: int, frame: Frame, *, batch_size: int | None = None) -> None:
        port = Port(np.uint8, checks.users(num_users))
        self._frame = checked_frame(frame)
        batch = message_batch(frame) if batch_size is None else batch_size
        super().__init__([port], [port], batch, is_fresh=batch_size is None)
        self._contents = Contents(frame, port.width)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def _rewind(self) -> None:
        self._padding = 0
        self._end_seen: float | None = None

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._padding else 1]

    def _batches(self, streams: list[Array]) -> list[Array]:
        """Uncut, to see whether any item follows the end of a burst."""
        return [items if items.ndim == 2 else items[:, None] for items in streams]

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        (messages,), out, frame = inputs, outputs[0][: self._batch], self._frame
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
            out[:count] = self._contents.references[start - preamble :][:count]
        elif index == 0:
            count = min(len(out), length - start)
            out[:count] = 0
        else:
            count = self._payload(messages, out[: length - start], start)
            out[:count] = self._contents.turned(out[:count], start - header)
        return self._nap_unless(count)

    def _payload(self, messages: Array, out: Array, start: int) -> int:
        if count := min(self._padding, len(out)):
            out[:count], self._padding = 0, self._padding - count
            return count
        count = min(len(out), len(messages))
        tags = self.get_tags_in_window(0, 0, count)
        stop, missing = (
            self._position() + len(messages),
            -(start + count) % symbol_items(self._frame),
        )
        if missing and any(tag.offset == stop - 1 and ends_burst(tag) for tag in tags):
            self._end_seen = self._end_seen or time.monotonic()
            if time.monotonic() - self._end_seen < END_SECONDS:
                count, tags = count - 1, [tag for tag in tags if tag.offset < stop - 1]
            else:
                self._padding, self._end_seen = missing, None
        else:
            self._end_seen = None
        out[:count], shift = messages[:count], self.nitems_written(0) - self._position()
        for tag in tags:
            self.add_item_tag(0, tag.offset + shift, tag.key, tag.value, tag.srcid)
        self.consume_each(count)
        return count
