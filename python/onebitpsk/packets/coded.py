"""The stations' payload: a header and bytes, convolutionally coded and interleaved over all of it.

docs/frames.md gives the format.
"""

import struct
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from ..framing.frame import Frame, modulation_of
from ..phy.draws import fixed_bytes
from ..phy.types import Array, Complex, Messages
from .soft import soft_bits
from .stream import crc

# Which of the mother code's bits are sent, as in IEEE 802.11. A header tells a code by its place.
PUNCTURING = {"1/2": "11", "2/3": "1110", "3/4": "111001", "5/6": "1110011001", "none": ""}
CODES = tuple(PUNCTURING)
TAIL = 6
NUMBERS, AGES = 2**16, 2**5
FIELDS = struct.Struct("<HB")  # the number; the code and 8 times the age; then half of their CRC-32
HEADER_BITS, HEADER_REPEATS = 2 * (8 * (FIELDS.size + 2) + TAIL), 2
CHECK_BYTES = 4
BITS = range(512, 2**22 + 1)  # of a payload
SOFT_MEAN = 52  # of a soft bit's distance from 128, which suits the decoder's 8-bit sums


class Coder(Protocol):
    """Rate 1/2, constraint length 7, with a tail of zeros."""

    def encode(self, bits: Messages) -> Messages: ...

    def decode(self, soft: Messages) -> Messages: ...


class Header(NamedTuple):
    number: int  # of the frame
    code: int  # in CODES
    age: int  # of the CSI, in frames; 0 if unknown


class Decoded(NamedTuple):
    header: Header
    data: bytes
    is_intact: bool


@lru_cache(maxsize=4)
def _places(count: int) -> Array:
    """Bit i of the payload's symbols is this one of the coded bits."""
    return fixed_bytes("interleaver", 8 * count).view("<u8").argsort(kind="stable")


@lru_cache(maxsize=32)
def _kept(room: int, code: int) -> tuple[int, Array]:
    """The bytes that fit so many bits, and which bits of their mother code are sent."""
    pattern = np.array([sign == "1" for sign in PUNCTURING[CODES[code]]])
    if not pattern.size:
        return room // 8, np.arange(room // 8 * 8)
    sent = np.flatnonzero(np.resize(pattern, 2 * room))
    size = (sent[room] // 2 - TAIL) // 8
    return int(size), sent[sent < 2 * (8 * size + TAIL)]


def _bits(data: bytes) -> Messages:
    return np.unpackbits(np.frombuffer(data, np.uint8))


class CodedPayloads:
    def __init__(self, frame: Frame, user: int, coder: Coder) -> None:
        self._modulation, self._coder, self._grid = modulation_of(frame), coder, frame.ofdm
        count = frame.payload_length * self._modulation.bits
        if count not in BITS:
            raise ValueError(
                f"a station's payload must hold {BITS[0]} to {BITS[-1]:,} bits, but that of this "
                f"frame holds {count:,}; change its payload_length"
            )
        self._start = HEADER_REPEATS * HEADER_BITS
        self._room, self._places = count - self._start, _places(count)
        self._by_bit = self._places.reshape(-1, self._modulation.bits).T.copy()
        self._whitening = _bits(fixed_bytes(f"coded whitening {user}", -(-count // 8)).tobytes())[
            :count
        ]
        self._signs = 1 - 2 * self._whitening.astype(np.float32)

    def size(self, code: int) -> int:
        """The bytes of the packet stream that a payload takes."""
        return _kept(self._room, code)[0] - CHECK_BYTES

    def messages(self, header: Header, data: bytes) -> Messages:
        fields = FIELDS.pack(header.number % NUMBERS, header.code + 8 * min(header.age, AGES - 1))
        bits, kept = self._whitening.copy(), _kept(self._room, header.code)[1]
        bits[: self._start] ^= np.tile(
            self._coder.encode(_bits(fields + crc(fields)[:2])), HEADER_REPEATS
        )
        body = _bits(data + crc(data))
        body = body if CODES[header.code] == "none" else self._coder.encode(body).take(kept)
        bits[self._start :][: len(body)] ^= body
        return self._modulation.from_bits(bits.take(self._by_bit))

    def _decode(self, soft: Array, typical: float) -> bytes:
        scaled = soft * np.float32(SOFT_MEAN / typical) + np.float32(128)
        return np.packbits(self._coder.decode(scaled.clip(0, 255).astype(np.uint8))).tobytes()

    def read(self, symbols: Complex) -> Decoded | None:
        """None if the header cannot be read."""
        soft = np.empty(len(self._places), np.float32)
        soft[self._places] = soft_bits(symbols, self._modulation, self._grid).ravel()
        soft *= self._signs
        typical = float(abs(soft).mean()) + 1e-30
        fields = self._decode(soft[: self._start].reshape(HEADER_REPEATS, -1).mean(axis=0), typical)
        number, both = FIELDS.unpack_from(fields)
        if fields[FIELDS.size :] != crc(fields[: FIELDS.size])[:2] or both % 8 >= len(CODES):
            return None
        header = Header(number, both % 8, both // 8)
        size, kept = _kept(self._room, header.code)
        body = soft[self._start :][: len(kept)]
        if CODES[header.code] == "none":
            data = np.packbits(body > 0).tobytes()
        else:
            mother = np.zeros(2 * (8 * size + TAIL), np.float32)
            mother[kept] = body
            data = self._decode(mother, typical)
        return Decoded(header, data[:-CHECK_BYTES], data[-CHECK_BYTES:] == crc(data[:-CHECK_BYTES]))
