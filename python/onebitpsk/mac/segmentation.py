"""Queues one user's packets, and cuts their byte stream into payloads."""

import math
from collections import deque

from ..phy import checks
from .packet_format import HEADER_BYTES, MAX_PACKET_BYTES, Packet, idle_record, packet_record


class Segmenter:
    """One user's packet queue, and the byte stream that it feeds.

    A packet may span any number of payloads. `enqueue` may be called from another thread.
    """

    def __init__(self, queue_size: int) -> None:
        self.queue_size = checks.integer("queue_size", queue_size, 1)
        self._queue: deque[bytes] = deque()
        self._unsent = bytearray()  # the rest of the records that have been begun
        self._unsent_packet_bytes = 0  # those of them up to the end of the last packet
        self.sent_packets = 0  # those that have left the queue; also the next sequence number
        # The fraction of the last segment that packets filled; 1 if any are still in the queue.
        self.load = 0.0

    @property
    def queued_packets(self) -> int:
        return len(self._queue)

    @property
    def unfinished_packets(self) -> int:
        """The queued packets, and the one of which only a part has been sent."""
        return len(self._queue) + (self._unsent_packet_bytes > 0)

    def enqueue(self, content: bytes) -> bool:
        """Queue a packet. Return False if the queue is full."""
        if isinstance(content, str):
            raise TypeError("a packet must be bytes; encode the text first")
        content = bytes(memoryview(content))
        if len(content) > MAX_PACKET_BYTES:
            raise ValueError(f"a packet holds at most {MAX_PACKET_BYTES} bytes, got {len(content)}")
        if len(self._queue) >= self.queue_size:
            return False
        self._queue.append(content)
        return True

    def next_segment(self, size: int, may_dequeue: bool) -> bytes:
        """Return the next `size` bytes of the stream, filled up with idle records.

        Without `may_dequeue` no new packet is begun, but one that has been begun goes on.
        """
        while may_dequeue and self._queue and len(self._unsent) < size:
            self._unsent += packet_record(Packet(self.sent_packets, self._queue[0]))
            self._unsent_packet_bytes = len(self._unsent)
            # Counted first, so that another thread never sees a packet in neither count.
            self.sent_packets += 1
            self._queue.popleft()
        self.load = 1.0 if self._queue else min(self._unsent_packet_bytes / size, 1.0)
        self._unsent_packet_bytes = max(self._unsent_packet_bytes - size, 0)
        if (missing := size - len(self._unsent)) > 0:
            self._unsent += idle_record(self.sent_packets) * math.ceil(missing / HEADER_BYTES)
        segment = bytes(self._unsent[:size])
        del self._unsent[:size]
        return segment
