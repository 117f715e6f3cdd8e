"""One user's packets at the base station, from its queue to the blocks of its payloads."""

from collections.abc import Sequence

from .packet_queue import PacketQueue
from .report import Report
from .retransmission.sender import ArqSender
from .segmentation import Segmenter


class Downlink:
    """`version` is that of the payload's format, which the user's reports decide.

    Version 1 sends each byte once, and learns nothing of single packets. Version 2 has
    retransmission.
    """

    def __init__(self, queue_size: int, retries: int) -> None:
        self.queue = PacketQueue(queue_size)
        self.sender = ArqSender(self.queue, retries)
        self._segmenter = Segmenter(self.queue)
        self.version = 1

    @property
    def unfinished_packets(self) -> int:
        """Those that are queued, begun or unacknowledged."""
        return self._segmenter.unfinished_packets + self.sender.unacknowledged_packets

    @property
    def has_unacknowledged_bytes(self) -> bool:
        """They may be only those that tell the user of its lost packets."""
        return self.version > 1 and not self.sender.is_empty

    def waiting_bytes(self, enough: int) -> int:
        """Return the bytes that wait for a payload. The count may stop once it reaches `enough`."""
        queued_bytes = self.queue.queued_bytes(enough)
        if self.version > 1:
            return queued_bytes + self.sender.waiting_bytes
        # The rest of a begun packet is not counted exactly. It is at least one byte.
        return queued_bytes + 1 if self._segmenter.has_begun_packet else queued_bytes

    def load(self, is_scheduled: bool) -> float:
        """Return the share of this frame's payload that packets filled; 1 if more wait."""
        if self.version == 1:
            return self._segmenter.load
        if self.waiting_bytes(enough=1) and self.unfinished_packets:
            return 1.0
        return self.sender.filled_share if is_scheduled else 0.0

    def on_report(self, report: Report, named_frame: int | None) -> None:
        if report.acknowledgement is None:
            self.version = 1
            self.sender.give_up_all()
            return
        if self.version == 1:  # another receiver has taken over, which cannot finish a begun packet
            if self._segmenter.has_begun_packet:
                self.sender.failed_packets += 1
            self._segmenter = Segmenter(self.queue)
            self.version = 2
        if named_frame is not None and report.sinr_db is None:
            self.sender.excuse(named_frame - 1)
        self.sender.on_acknowledgement(report.acknowledgement, named_frame)

    def next_blocks(self, sizes: Sequence[int], frame_number: int, may_send: bool) -> list[bytes]:
        """Without `may_send` the payload is idle. It lets the user show that it can decode one."""
        if self.version == 1:
            return [self._segmenter.next_segment(sizes[0], may_send)]
        return self.sender.next_blocks(sizes, frame_number, may_send)
