"""Packets in a stream of bytes, into which a user's payloads join.

A packet is a header, its content, and the CRC-32 of both. A header without a packet fills idle
time, and tells the receiver how many packets it should have had.
"""

import struct
import zlib
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

MARK = 0xA5
FIELDS = struct.Struct("<BHI")  # mark, length, sequence number; then half of their CRC-32
HEADER_BYTES = FIELDS.size + 2
IDLE = 0xFFFF  # as a length
MAX_BYTES = IDLE - 1
SEQUENCES = 2**32
IDLE_RUN = 16  # headers, which are passed over at once
MOST_LOST = 2**24  # packets in one outage


def crc(data: bytes | bytearray) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def _header(length: int, sequence: int) -> bytes:
    fields = FIELDS.pack(MARK, length, sequence % SEQUENCES)
    return fields + crc(fields)[:2]


class _Record(NamedTuple):
    sequence: int
    is_idle: bool
    end: int  # beyond the data, if the rest is yet to come


def _record(data: bytearray, start: int) -> _Record | None:
    """The packet or the idle header at `start`, if it is sound as far as it has come."""
    _, length, sequence = FIELDS.unpack_from(data, start)
    if data[start : start + HEADER_BYTES] != _header(length, sequence):
        return None
    if length == IDLE:
        return _Record(sequence, True, start + HEADER_BYTES)
    end = start + HEADER_BYTES + length + 4
    is_sound = end > len(data) or data[end - 4 : end] == crc(data[start : end - 4])
    return _Record(sequence, False, end) if is_sound else None


def _overtaker(data: bytearray, start: int, sequence: int) -> int | None:
    """Where later packets begin, if the rest of the one at `start` has been lost.

    They must fill all the data from there on, which a packet within another's content does not.
    """
    while 0 <= (start := data.find(MARK, start + 1)) <= len(data) - HEADER_BYTES:
        ends = [start]
        while ends[-1] <= len(data) - HEADER_BYTES:
            record = _record(data, ends[-1])
            if not (record and 0 < (record.sequence - sequence) % SEQUENCES < MOST_LOST):
                break
            ends.append(record.end)
        else:
            if ends[1] <= len(data):
                return start
    return None


class Packer:
    def __init__(self) -> None:
        self._unsent = bytearray()
        self.queue: deque[bytes] = deque()
        self.sent = 0
        self.load = 0.0  # the share of the last bytes for which there were packets

    def take(self, size: int, ready: bool) -> bytes:
        """The stream's next bytes. Unless the user is `ready`, the queue stays as it is."""
        while ready and self.queue and len(self._unsent) < size:
            packet = _header(len(self.queue[0]), self.sent) + self.queue[0]
            self._unsent += packet + crc(packet)
            self.sent += 1
            self.queue.popleft()
        self.load = 1.0 if self.queue else min(len(self._unsent) / size, 1)
        self._unsent += _header(IDLE, self.sent) * -((len(self._unsent) - size) // HEADER_BYTES)
        data, self._unsent = self._unsent[:size], self._unsent[size:]
        return bytes(data)


class Unpacker:
    def __init__(self) -> None:
        self._unread = bytearray()
        self._next = self._idle = self.lost = 0
        self.has_joined_late = False  # if so, what came before the first header is no loss

    def packets(self, more: bytes, follows: bool | None = None) -> Iterator[tuple[int, bytes]]:
        """Those that these bytes complete, with their sequence numbers.

        `follows` tells whether they come straight after the last, where that is known.
        """
        data, start = (bytearray() if follows is False else self._unread) + more, 0
        while 0 <= (start := data.find(MARK, start)) <= len(data) - HEADER_BYTES:
            record = _record(data, start)
            if record is None:
                start += 1
            elif record.end > len(data):
                later = _overtaker(data, start, record.sequence) if follows is None else None
                if later is None:
                    break
                start = later
            elif record.is_idle:
                if record.sequence == self._idle:  # one alone may be chance, in a damaged stretch
                    self._expect(record.sequence)
                self._idle, run = record.sequence, data[start : record.end] * IDLE_RUN
                start = record.end
                while data.startswith(run, start):
                    start += len(run) - HEADER_BYTES
            else:
                self._expect(record.sequence)
                self._next += 1
                yield record.sequence, bytes(data[start + HEADER_BYTES : record.end - 4])
                start = record.end
        self._unread = data[start:] if start >= 0 else bytearray()

    def _expect(self, sequence: int) -> None:
        """A number that goes back means that the sender has started anew."""
        gap = (sequence - self._next) % SEQUENCES
        if not self.has_joined_late:
            self.lost += gap if gap < SEQUENCES // 2 else sequence
        self._next, self.has_joined_late = sequence, False
