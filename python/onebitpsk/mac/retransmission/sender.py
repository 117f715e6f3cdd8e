"""Decides which bytes of one user's stream are sent, sent again, or given up."""

import bisect
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ..packet_format import HEADER_BYTES, MAX_PACKET_BYTES, idle_record
from ..packet_queue import PacketQueue
from .formats import (
    CHUNK_HEADER_BYTES,
    MAX_RANGES,
    OFFSET_BYTES,
    OFFSETS,
    WINDOW_BYTES,
    Acknowledgement,
    Chunk,
    distance,
    pack_block,
)

VERDICT_TIMEOUT = 256  # frames; a chunk of which no report tells by then counts as lost
# No packet is begun with more than this in the buffer, so the longest one still fits the window.
FULL_BUFFER = WINDOW_BYTES - 2 * MAX_PACKET_BYTES


@dataclass
class _Piece:
    """Bytes that have been sent, and are not yet acknowledged."""

    start: int
    end: int
    attempts: int
    sent_in: int | None  # the frame; None once they are known to be lost


@dataclass
class _OpenPacket:
    start: int
    end: int
    has_failed: bool = False


class ArqSender:
    """Its positions count from 0 without wrapping. An offset is a position plus `_shift`.

    A packet that has left the queue is *unacknowledged* until all its bytes have been acknowledged.
    If any of them is given up, it is counted in `failed_packets` instead. `resent_payloads` counts
    the payloads that held bytes which had been sent before.
    """

    def __init__(self, queue: PacketQueue, retries: int) -> None:
        self._queue = queue
        self._retries = retries
        self._buffer = bytearray()  # the stream from the window start on
        self._window_start = 0
        self._send_position = 0  # the first byte that has never been sent
        self._shift = 0
        self._pieces: list[_Piece] = []  # in order
        self._packets: deque[_OpenPacket] = deque()
        self._receiver_id: int | None = None
        self.unacknowledged_packets = 0
        self.failed_packets = 0
        self.resent_payloads = 0
        self.filled_share = 0.0  # of the last payload

    @property
    def waiting_bytes(self) -> int:
        """Those outside the queue that wait to be sent, or to be sent again."""
        lost = sum(piece.end - piece.start for piece in self._pieces if piece.sent_in is None)
        return lost + self._buffer_end - self._send_position

    @property
    def most_failures(self) -> int:
        """How often the unluckiest of the waiting bytes have been lost."""
        return max((piece.attempts for piece in self._pieces if piece.sent_in is None), default=0)

    @property
    def is_empty(self) -> bool:
        return not self._buffer

    def next_blocks(self, sizes: Sequence[int], frame_number: int, may_send: bool) -> list[bytes]:
        """Return a payload's blocks: lost bytes first, then new ones. Or else empty blocks."""
        self._time_out(frame_number)
        lost = deque(piece for piece in self._pieces if piece.sent_in is None)
        self.resent_payloads += bool(lost and may_send)
        blocks = []
        used = 0
        for size in sizes:
            room = size - OFFSET_BYTES
            chunks = []
            while may_send and room > CHUNK_HEADER_BYTES:
                most = room - CHUNK_HEADER_BYTES
                piece = self._take_lost(lost, most) if lost else self._take_new(most)
                if piece is None:
                    break
                piece.attempts += 1
                piece.sent_in = frame_number
                chunks.append(self._chunk(piece))
                room -= CHUNK_HEADER_BYTES + piece.end - piece.start
            used += size - room if chunks else 0
            blocks.append(pack_block(self._window_start + self._shift, chunks, size))
        self.filled_share = used / sum(sizes)
        return blocks

    def on_acknowledgement(self, ack: Acknowledgement, reported_frame: int | None) -> None:
        """Take a report's acknowledgement, which covers all frames before `reported_frame`."""
        if self._send_position == 0 and ack.next_offset is not None:
            self._avoid_earlier_stream(ack.next_offset)
        if ack.receiver_id != self._receiver_id:
            # The old receiver may have handed on packets that it could not acknowledge. They must
            # not come out twice.
            self._receiver_id = ack.receiver_id
            self.give_up_all()
        received, known_until = self._received_ranges(ack)
        remaining = []
        for piece in self._pieces:
            if any(start <= piece.start and piece.end <= end for start, end in received):
                continue
            remaining.append(piece)
            if piece.sent_in is None or reported_frame is None:
                continue
            if piece.sent_in < reported_frame and piece.end <= known_until:
                piece.sent_in = None
        self._pieces = remaining
        self._give_up_exhausted()

    def excuse(self, frame_number: int) -> None:
        """The user has heard nothing of this frame, as in an outage. That uses up no retry."""
        for piece in self._pieces:
            if piece.sent_in == frame_number and self._retries > 0:
                piece.sent_in = None
                piece.attempts -= 1

    def restart(self) -> None:
        """The frames are numbered anew, so whatever is under way is sent again, at no cost."""
        for piece in self._pieces:
            if piece.sent_in is not None:
                piece.sent_in = None
                piece.attempts -= 1

    def give_up_all(self) -> None:
        """Count every packet that is under way as failed."""
        if self.unacknowledged_packets:
            self._fail_packets(self._window_start, self._buffer_end)
            self._pieces = []
            self._send_position = self._buffer_end
            self._advance_window()
            self._announce_losses()

    @property
    def _buffer_end(self) -> int:
        return self._window_start + len(self._buffer)

    def _chunk(self, piece: _Piece) -> Chunk:
        data = self._buffer[piece.start - self._window_start : piece.end - self._window_start]
        return Chunk(piece.start + self._shift, bytes(data))

    def _take_lost(self, lost: deque[_Piece], most: int) -> _Piece:
        piece = lost.popleft()
        if piece.end - piece.start > most:
            rest = _Piece(piece.start + most, piece.end, piece.attempts, sent_in=None)
            piece.end = rest.start
            bisect.insort(self._pieces, rest, key=lambda other: other.start)
            lost.appendleft(rest)
        return piece

    def _take_new(self, most: int) -> _Piece | None:
        start = self._send_position
        while self._buffer_end - start < most and len(self._buffer) < FULL_BUFFER:
            if not self._queue.queued_packets:
                break
            self.unacknowledged_packets += 1
            record = self._queue.pop_record()
            self._packets.append(_OpenPacket(self._buffer_end, self._buffer_end + len(record)))
            self._buffer += record
        self._send_position = min(start + most, self._buffer_end)
        if self._send_position == start:
            return None
        self._pieces.append(_Piece(start, self._send_position, attempts=0, sent_in=None))
        return self._pieces[-1]

    def _avoid_earlier_stream(self, next_offset: int) -> None:
        """The receiver may hold an earlier base station's stream, and take ours for old bytes.

        Our offsets then begin far from its own, so that it sees a gap.
        """
        is_first_word = self._receiver_id is None
        if is_first_word or 0 < distance(next_offset, self._shift) <= WINDOW_BYTES:
            self._shift = next_offset + OFFSETS // 2

    def _received_ranges(self, ack: Acknowledgement) -> tuple[list[tuple[int, int]], int]:
        """Return the ranges of positions that have come, and up to where that list is complete."""

        def position(offset: int) -> int:
            return self._window_start + distance(offset - self._shift, self._window_start)

        if ack.next_offset is None or position(ack.next_offset) > self._send_position:
            return [], self._send_position  # it has nothing of this stream yet
        ranges = [(position(start), position(end)) for start, end in ack.ranges]
        known_until = ranges[-1][1] if len(ranges) == MAX_RANGES else self._send_position
        return [(0, position(ack.next_offset)), *ranges], known_until

    def _time_out(self, frame_number: int) -> None:
        for piece in self._pieces:
            if piece.sent_in is not None and frame_number - piece.sent_in > VERDICT_TIMEOUT:
                piece.sent_in = None
        self._give_up_exhausted()

    def _give_up_exhausted(self) -> None:
        remaining = []
        for piece in self._pieces:
            if piece.sent_in is None and piece.attempts > self._retries:
                self._fail_packets(piece.start, piece.end)
            else:
                remaining.append(piece)
        has_given_up = len(remaining) < len(self._pieces)
        self._pieces = remaining
        self._advance_window()
        if has_given_up:
            self._announce_losses()

    def _fail_packets(self, start: int, end: int) -> None:
        for packet in self._packets:
            if packet.start >= end:
                break
            if packet.end > start and not packet.has_failed:
                packet.has_failed = True
                self.failed_packets += 1
                self.unacknowledged_packets -= 1

    def _announce_losses(self) -> None:
        """Let the user count them even if no packet follows. That takes two idle records."""
        records = 2 * idle_record(self._queue.sent_packets)
        is_announced = self._buffer_end - self._send_position >= 2 * HEADER_BYTES
        if not (is_announced and self._buffer.endswith(records)):
            self._buffer += records

    def _advance_window(self) -> None:
        start = self._pieces[0].start if self._pieces else self._send_position
        del self._buffer[: start - self._window_start]
        self._window_start = start
        while self._packets and self._packets[0].end <= start:
            packet = self._packets.popleft()
            if not packet.has_failed:  # a failed one was counted when it was given up
                self.unacknowledged_packets -= 1
