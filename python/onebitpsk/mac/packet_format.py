"""The records of the byte stream into which a user's payloads join.

    packet:       | marker | length | sequence number | short CRC | content | CRC-32 |
    idle record:  | marker | 0xFFFF | sequence number | short CRC |

Idle records fill the time in which there is nothing to send. They carry the number of the next
packet, so a receiver learns of a loss without waiting for more traffic.
"""

import struct
from typing import NamedTuple

from ..framing.payload.crc import CRC_BYTES, SHORT_CRC_BYTES, crc, short_crc

MARKER = 0xA5
HEADER_FIELDS = struct.Struct("<BHI")
HEADER_BYTES = HEADER_FIELDS.size + SHORT_CRC_BYTES
RECORD_OVERHEAD = HEADER_BYTES + CRC_BYTES  # of a packet
IDLE_LENGTH = 0xFFFF
MAX_PACKET_BYTES = IDLE_LENGTH - 1
TYPICAL_PACKET_BYTES = 1500  # Ethernet's; link adaptation and the simulated traffic assume it
SEQUENCE_NUMBERS = 2**32


class Packet(NamedTuple):
    sequence: int
    content: bytes


class Record(NamedTuple):
    sequence: int
    is_idle: bool
    end: int  # the position after it, which is beyond the data if it is not yet complete


def _header(length: int, sequence: int) -> bytes:
    fields = HEADER_FIELDS.pack(MARKER, length, sequence % SEQUENCE_NUMBERS)
    return fields + short_crc(fields)


def packet_record(packet: Packet) -> bytes:
    checked = _header(len(packet.content), packet.sequence) + packet.content
    return checked + crc(checked)


def idle_record(next_sequence: int) -> bytes:
    return _header(IDLE_LENGTH, next_sequence)


def parse_record(data: bytearray, start: int) -> Record | None:
    """Return the record whose header lies at `start`, if it is valid as far as it has come."""
    _, length, sequence = HEADER_FIELDS.unpack_from(data, start)
    if data[start : start + HEADER_BYTES] != _header(length, sequence):
        return None
    if length == IDLE_LENGTH:
        return Record(sequence, is_idle=True, end=start + HEADER_BYTES)
    content_end = start + HEADER_BYTES + length
    end = content_end + CRC_BYTES
    if end <= len(data) and data[content_end:end] != crc(data[start:content_end]):
        return None
    return Record(sequence, is_idle=False, end=end)


def content_of(data: bytearray, start: int, record: Record) -> bytes:
    return bytes(data[start + HEADER_BYTES : record.end - CRC_BYTES])
