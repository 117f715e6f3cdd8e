"""Precodes a plain stream, whose channel may change at any item."""

from typing import Any

from ...phy.types import Complex, Messages
from ..wire.channel_spans import ChannelSpans
from ..wire.gain_format import GainTags
from .transmitter import Transmitter


class StreamSender:
    def __init__(self, transmitter: Transmitter, spans: ChannelSpans) -> None:
        self._transmitter, self._spans, self._gain_tags = transmitter, spans, GainTags()

    def send(self, block: Any, messages: Messages, out: Complex) -> int:
        transmitter, method = self._transmitter, self._transmitter.method
        for span, channels in self._spans.cut(block, len(messages)):
            amplitude = transmitter.send(method, channels, messages[span], out[span])
            if channels is not None and transmitter.modulation.needs_gain:
                ends = (block._position() + i for i in (span.start, span.stop))
                items = range(*(end * transmitter.samples for end in ends))
                self._gain_tags.add(block, method, channels, amplitude, items)
        return len(messages)
