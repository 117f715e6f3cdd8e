"""Packets in a user's payloads, which join into one stream of whitened bytes.

A packet is a header, its content, and the CRC-32 of both. A header without a packet fills idle
time, and tells the receiver how many packets it should have had.
"""

import struct
import zlib
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..framing.frame import Frame, modulation_of
from ..phy.draws import fixed_bytes
from ..phy.types import Messages

MARK = 0xA5
FIELDS = struct.Struct("<BHI")  # mark, length, sequence number; then half of their CRC-32
HEADER_BYTES = FIELDS.size + 2
IDLE = 0xFFFF  # as a length
MAX_BYTES = IDLE - 1
SEQUENCES = 2**32
MOST_LOST = 2**24  # packets in one outage


def _crc(data: bytes | bytearray) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def _header(length: int, sequence: int) -> bytes:
    fields = FIELDS.pack(MARK, length, sequence % SEQUENCES)
    return fields + _crc(fields)[:2]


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
    is_sound = end > len(data) or data[end - 4 : end] == _crc(data[start : end - 4])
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


class _Payloads:
    """Between a payload's messages and its bytes. Bits that fill no byte are left over."""

    def __init__(self, frame: Frame, user: int) -> None:
        modulation = modulation_of(frame)
        self._bits, self._labels, self._length = (
            modulation.bits,
            modulation.labels,
            frame.payload_length,
        )
        self.size = self._length * self._bits // 8
        # Whitening keeps a run of equal bytes from being one symbol, and users' packets apart.
        self._whitening = fixed_bytes(f"whitening {user}", self.size)

    def messages(self, data: bytes | bytearray) -> Messages:
        bits = np.unpackbits(
            np.frombuffer(data, np.uint8) ^ self._whitening, count=self._length * self._bits
        )
        labels = np.packbits(bits.reshape(-1, self._bits), axis=1)[:, 0] >> (8 - self._bits)
        return self._labels.argsort().astype(np.uint8)[labels]

    def data(self, messages: Messages) -> bytes:
        bits = np.unpackbits(self._labels[messages, None], axis=1)[:, -self._bits :]
        return (np.packbits(bits)[: self.size] ^ self._whitening).tobytes()


class Packer:
    def __init__(self, frame: Frame, user: int) -> None:
        self._payloads, self._unsent = _Payloads(frame, user), bytearray()
        self.queue: deque[bytes] = deque()
        self.sent = 0

    def payload(self, ready: bool) -> Messages:
        """The next one. Unless the user is `ready`, the queue stays as it is."""
        size = self._payloads.size
        while ready and self.queue and len(self._unsent) < size:
            packet = _header(len(self.queue[0]), self.sent) + self.queue[0]
            self._unsent += packet + _crc(packet)
            self.sent += 1
            self.queue.popleft()
        self._unsent += _header(IDLE, self.sent) * -((len(self._unsent) - size) // HEADER_BYTES)
        data, self._unsent = self._unsent[:size], self._unsent[size:]
        return self._payloads.messages(data)


class Unpacker:
    def __init__(self, frame: Frame, user: int) -> None:
        self._payloads, self._unread = _Payloads(frame, user), bytearray()
        self._next = self._idle = self.lost = 0

    def packets(self, payload: Messages) -> Iterator[tuple[int, bytes]]:
        """Those that this payload completes, with their sequence numbers."""
        data, start = self._unread + self._payloads.data(payload), 0
        while 0 <= (start := data.find(MARK, start)) <= len(data) - HEADER_BYTES:
            record = _record(data, start)
            if record is None:
                start += 1
            elif record.end > len(data):
                if (later := _overtaker(data, start, record.sequence)) is None:
                    break
                start = later
            elif record.is_idle:
                if record.sequence == self._idle:  # one alone may be chance, in a damaged stretch
                    self._expect(record.sequence)
                self._idle, start = record.sequence, record.end
            else:
                self._expect(record.sequence)
                self._next += 1
                yield record.sequence, bytes(data[start + HEADER_BYTES : record.end - 4])
                start = record.end
        self._unread = data[start:] if start >= 0 else bytearray()

    def _expect(self, sequence: int) -> None:
        """A number that goes back means that the sender has started anew."""
        gap = (sequence - self._next) % SEQUENCES
        self.lost += gap if gap < SEQUENCES // 2 else sequence
        self._next = sequence
