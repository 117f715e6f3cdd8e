"""One user's packets that wait to be sent."""

from collections import deque

from ..phy import checks
from .packet_format import MAX_PACKET_BYTES, RECORD_OVERHEAD, Packet, packet_record


class PacketQueue:
    """`enqueue` may be called from another thread."""

    def __init__(self, queue_size: int) -> None:
        self.queue_size = checks.integer("queue_size", queue_size, 1)
        self._packets: deque[bytes] = deque()
        self.sent_packets = 0  # those that have left the queue; also the next sequence number

    @property
    def queued_packets(self) -> int:
        return len(self._packets)

    def queued_bytes(self, enough: int) -> int:
        """Return the bytes of the packets' records. The count stops once it reaches `enough`."""
        total = index = 0
        while total < enough and index < len(self._packets):
            total += len(self._packets[index]) + RECORD_OVERHEAD
            index += 1
        return total

    def enqueue(self, content: bytes) -> bool:
        """Queue a packet. Return False if the queue is full."""
        if isinstance(content, str):
            raise TypeError("a packet must be bytes; encode the text first")
        content = bytes(memoryview(content))
        if len(content) > MAX_PACKET_BYTES:
            raise ValueError(f"a packet holds at most {MAX_PACKET_BYTES} bytes, got {len(content)}")
        if len(self._packets) >= self.queue_size:
            return False
        self._packets.append(content)
        return True

    def pop_record(self) -> bytes:
        """Take the oldest packet out, as a record of the byte stream."""
        record = packet_record(Packet(self.sent_packets, self._packets[0]))
        # Counted first, so that another thread never sees a packet in neither count.
        self.sent_packets += 1
        self._packets.popleft()
        return record
