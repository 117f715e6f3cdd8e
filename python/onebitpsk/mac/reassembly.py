"""Recovers packets from a byte stream that may have errors and gaps.

Payloads do not say where their packets begin, so the stream synchronises itself:

1. The reader looks for the next marker byte. If the 16-bit CRC of the header there fails, it moves
   on by one byte. Random bytes pass both tests at one position in 2^24.
2. With a valid header it waits for the whole packet, and tests its CRC-32. If that fails, it goes
   on from the byte after the marker, so packets that lie within the claimed length are still found.
3. After a gap, that wait could last for 64 KiB. Stations know of gaps from their frame numbers, and
   drop the incomplete packet at once. Plain payloads have no numbers; see _find_later_records.

Losses are counted from the gaps in the sequence numbers.
"""

import enum

from .packet_format import (
    HEADER_BYTES,
    MARKER,
    SEQUENCE_NUMBERS,
    Packet,
    content_of,
    parse_record,
)

IDLE_RUN = 16  # this many equal idle records are skipped with one comparison
MAX_OUTAGE_PACKETS = 2**24  # a sequence number that is further ahead is not believed to be later


class Continuity(enum.Enum):
    """How a segment relates to the one before it."""

    CONTIGUOUS = enum.auto()
    GAP = enum.auto()
    UNKNOWN = enum.auto()


def _has_header_at(data: bytearray, position: int) -> bool:
    return 0 <= position <= len(data) - HEADER_BYTES


def _is_chain_of_later_records(data: bytearray, start: int, sequence: int) -> bool:
    """Whether records after `sequence` fill the data from `start` on, the first one complete."""
    position = start
    while _has_header_at(data, position):
        record = parse_record(data, position)
        if record is None:
            return False
        is_later = 0 < (record.sequence - sequence) % SEQUENCE_NUMBERS < MAX_OUTAGE_PACKETS
        if not is_later or (position == start and record.end > len(data)):
            return False
        position = record.end
    return True


def _find_later_records(data: bytearray, start: int, sequence: int) -> int | None:
    """Return where later records begin, if the rest of the incomplete packet at `start` was lost.

    One valid record is not proof enough, because a packet's content may hold one. The records must
    follow each other without a break up to the end of the data.
    """
    while _has_header_at(data, start := data.find(MARKER, start + 1)):
        if _is_chain_of_later_records(data, start, sequence):
            return start
    return None


class Reassembler:
    def __init__(self) -> None:
        self._pending = bytearray()  # from the marker of a record that is not yet complete
        self._next_sequence = 0
        self._last_idle_sequence = 0
        self.received_packets = 0
        self.lost_packets = 0
        # If the sender started first, the packets before the first valid record are no loss.
        self.has_joined_late = False

    def add(self, segment: bytes, continuity: Continuity) -> list[Packet]:
        """Return the packets that this segment completes."""
        data = bytearray(segment) if continuity is Continuity.GAP else self._pending + segment
        packets = []
        position = 0
        while _has_header_at(data, position := data.find(MARKER, position)):
            record = parse_record(data, position)
            if record is None:
                position += 1
            elif record.is_idle:
                self._count_idle(record.sequence)
                position = self._skip_idle_records(data, position)
            elif record.end <= len(data):
                self._count_packet(record.sequence)
                packets.append(Packet(record.sequence, content_of(data, position, record)))
                position = record.end
            elif continuity is Continuity.UNKNOWN and (
                later := _find_later_records(data, position, record.sequence)
            ):
                position = later
            else:
                break  # the rest of this packet is yet to come
        self._pending = data[position:] if position >= 0 else bytearray()
        return packets

    @staticmethod
    def _skip_idle_records(data: bytearray, start: int) -> int:
        """Return a position after the idle record at `start`, past most of its repeats."""
        run = data[start : start + HEADER_BYTES] * IDLE_RUN
        position = start + HEADER_BYTES
        while data.startswith(run, position):
            position += len(run) - HEADER_BYTES  # the last one is left, to be counted
        return position

    def _count_idle(self, sequence: int) -> None:
        """An idle record has only a 16-bit CRC, so its number counts once two in a row agree."""
        if sequence == self._last_idle_sequence:
            self._count_losses_before(sequence)
        self._last_idle_sequence = sequence

    def _count_packet(self, sequence: int) -> None:
        self._count_losses_before(sequence)
        self._next_sequence += 1
        self.received_packets += 1

    def _count_losses_before(self, sequence: int) -> None:
        if not self.has_joined_late:
            gap = (sequence - self._next_sequence) % SEQUENCE_NUMBERS
            has_sender_restarted = gap >= SEQUENCE_NUMBERS // 2  # the number went back
            self.lost_packets += sequence if has_sender_restarted else gap
        self.has_joined_late = False
        self._next_sequence = sequence
