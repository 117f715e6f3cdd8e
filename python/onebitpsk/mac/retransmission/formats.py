"""The blocks of a version 2 payload, and the acknowledgement. Numbers are little-endian.

    block:            | window start | offset | length | bytes | offset | length | bytes | zeros |
    acknowledgement:  | receiver id | whole blocks | next offset | start | end | start | end |

Offsets count the bytes of a user's stream modulo OFFSETS. The *window start* is the oldest byte
that may still be sent; a receiver waits for none before it.
"""

from collections.abc import Sequence
from typing import NamedTuple

OFFSET_BYTES = 3
OFFSETS = 2 ** (8 * OFFSET_BYTES)
WINDOW_BYTES = OFFSETS // 4  # the most that is under way, and so the most that either end holds
LENGTH_BYTES = 2
CHUNK_HEADER_BYTES = OFFSET_BYTES + LENGTH_BYTES

RECEIVER_ID_BYTES = 4
BLOCK_COUNT_BYTES = 2
MAX_RANGES = 16
VALID_OFFSET_COUNTS = {0, *range(1, 2 * MAX_RANGES + 2, 2)}  # in an acknowledgement


class Chunk(NamedTuple):
    offset: int
    data: bytes


class Acknowledgement(NamedTuple):
    """What a receiver has of the stream. It holds all that it knows, so any one may be lost."""

    receiver_id: int  # differs whenever the receiver has lost its state
    whole_blocks: int  # of the payload that the report tells of
    next_offset: int | None = None  # the first byte that it waits for; None before any block
    # The first MAX_RANGES runs of later bytes that it holds, each as its start and its end.
    ranges: tuple[tuple[int, int], ...] = ()


def _offset_bytes(offset: int) -> bytes:
    return (offset % OFFSETS).to_bytes(OFFSET_BYTES, "little")


def _number_at(data: bytes, position: int, size: int) -> int:
    return int.from_bytes(data[position : position + size], "little")


def distance(offset: int, origin: int) -> int:
    """Return how far `offset` lies after `origin`. It is negative up to WINDOW_BYTES before it."""
    return (offset - origin + WINDOW_BYTES) % OFFSETS - WINDOW_BYTES


def pack_block(window_start: int, chunks: Sequence[Chunk], size: int) -> bytes:
    parts = [_offset_bytes(window_start)]
    for offset, data in chunks:
        parts += [_offset_bytes(offset), len(data).to_bytes(LENGTH_BYTES, "little"), data]
    return b"".join(parts).ljust(size, b"\0")


def parse_block(block: bytes) -> tuple[int, list[Chunk]]:
    """Return the window start and the chunks. An empty or overlong chunk ends them."""
    chunks = []
    position = OFFSET_BYTES
    while (start := position + CHUNK_HEADER_BYTES) < len(block):
        length = _number_at(block, position + OFFSET_BYTES, LENGTH_BYTES)
        if not 0 < length <= len(block) - start:
            break
        offset = _number_at(block, position, OFFSET_BYTES)
        chunks.append(Chunk(offset, block[start : start + length]))
        position = start + length
    return _number_at(block, 0, OFFSET_BYTES), chunks


def pack_acknowledgement(ack: Acknowledgement) -> bytes:
    offsets = [] if ack.next_offset is None else [ack.next_offset]
    offsets += [offset for held in ack.ranges for offset in held]
    return b"".join(
        [
            ack.receiver_id.to_bytes(RECEIVER_ID_BYTES, "little"),
            ack.whole_blocks.to_bytes(BLOCK_COUNT_BYTES, "little"),
            *map(_offset_bytes, offsets),
        ]
    )


def parse_acknowledgement(data: bytes) -> Acknowledgement:
    """Raise ValueError if no acknowledgement has this length."""
    first = RECEIVER_ID_BYTES + BLOCK_COUNT_BYTES
    num_offsets, rest = divmod(len(data) - first, OFFSET_BYTES)
    if rest or num_offsets not in VALID_OFFSET_COUNTS:
        raise ValueError(f"no acknowledgement has {len(data)} bytes")
    offsets = [_number_at(data, at, OFFSET_BYTES) for at in range(first, len(data), OFFSET_BYTES)]
    return Acknowledgement(
        receiver_id=_number_at(data, 0, RECEIVER_ID_BYTES),
        whole_blocks=_number_at(data, RECEIVER_ID_BYTES, BLOCK_COUNT_BYTES),
        next_offset=offsets[0] if offsets else None,
        ranges=tuple(zip(offsets[1::2], offsets[2::2], strict=True)),
    )
