"""Cuts one user's byte stream into payloads that are sent only once."""

import math

from .packet_format import HEADER_BYTES, idle_record
from .packet_queue import PacketQueue


class Segmenter:
    """The byte stream of plain payloads, and of version 1 of the stations' payload.

    A packet may span any number of payloads.
    """

    def __init__(self, queue: PacketQueue) -> None:
        self.queue = queue
        self._unsent = bytearray()  # the rest of the records that have been begun
        self._unsent_packet_bytes = 0  # those of them up to the end of the last packet
        # The fraction of the last segment that packets filled; 1 if any are still in the queue.
        self.load = 0.0

    @property
    def has_begun_packet(self) -> bool:
        """Whether only a part of a packet has been sent."""
        return self._unsent_packet_bytes > 0

    @property
    def unfinished_packets(self) -> int:
        """The queued packets, and the one of which only a part has been sent."""
        return self.queue.queued_packets + self.has_begun_packet

    def next_segment(self, size: int, may_dequeue: bool) -> bytes:
        """Return the next `size` bytes of the stream, filled up with idle records.

        Without `may_dequeue` no new packet is begun, but one that has been begun goes on.
        """
        queue = self.queue
        while may_dequeue and queue.queued_packets and len(self._unsent) < size:
            self._unsent += queue.pop_record()
            self._unsent_packet_bytes = len(self._unsent)
        self.load = 1.0 if queue.queued_packets else min(self._unsent_packet_bytes / size, 1.0)
        self._unsent_packet_bytes = max(self._unsent_packet_bytes - size, 0)
        if (missing := size - len(self._unsent)) > 0:
            self._unsent += idle_record(queue.sent_packets) * math.ceil(missing / HEADER_BYTES)
        segment = bytes(self._unsent[:size])
        del self._unsent[:size]
        return segment
