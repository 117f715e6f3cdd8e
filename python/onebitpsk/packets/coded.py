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
START = HEADER_REPEATS * HEADER_BITS
CHECK_BYTES = 4
BITS = range(512, 2**22 + 1)  # of a payload
ERASED, SOFT_MEAN = 128, 52  # a soft bit's mean distance from it suits the decoder's 8-bit sums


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
def _places(count: int, bits: int) -> Array:
    """(bits, symbols): which of the sent bits each bit of each symbol is."""
    order = fixed_bytes("interleaver", 8 * count).view("<u8").argsort(kind="stable")
    return order.reshape(-1, bits).T.copy()


@lru_cache(maxsize=16)
def _layout(count: int, bits: int, code: int) -> tuple[int, int, Array]:
    """The bytes that fit; the bits of the headers and of those bytes before puncturing; and which
    of these each bit of each symbol is. The few left over take the place after the last."""
    room, pattern = count - START, [sign == "1" for sign in PUNCTURING[CODES[code]]]
    if pattern:
        sent = np.flatnonzero(np.resize(pattern, 2 * room))
        size = int(sent[room] // 2 - TAIL) // 8
        length = 2 * (8 * size + TAIL)
    else:
        sent, size, length = np.arange(room), room // 8, room // 8 * 8
    sources = np.r_[:START, START + np.minimum(sent[:room], length)]
    return size, START + length, sources[_places(count, bits)]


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
        self._shape = count, self._modulation.bits
        places = _places(*self._shape)
        self._header = places.argsort(axis=None)[:START].reshape(HEADER_REPEATS, -1)
        whitening = np.unpackbits(fixed_bytes(f"coded whitening {user}", -(-count // 8)))
        self._whitening = whitening[places]
        self._signs = 1 - 2 * self._whitening.astype(np.float32)

    def size(self, code: int) -> int:
        """The bytes of the packet stream that a payload takes."""
        return _layout(*self._shape, code)[0] - CHECK_BYTES

    def messages(self, header: Header, data: bytes) -> Messages:
        fields = FIELDS.pack(header.number % NUMBERS, header.code + 8 * min(header.age, AGES - 1))
        head, body = self._coder.encode(_bits(fields + crc(fields)[:2])), _bits(data + crc(data))
        body = body if CODES[header.code] == "none" else self._coder.encode(body)
        bits = np.concatenate([*[head] * HEADER_REPEATS, body, np.zeros(1, np.uint8)])
        sources = _layout(*self._shape, header.code)[2]
        return self._modulation.from_bits(bits.take(sources) ^ self._whitening)

    def _decode(self, soft: Messages) -> bytes:
        return np.packbits(self._coder.decode(soft)).tobytes()

    def read(self, symbols: Complex) -> Decoded | None:
        """None if the header cannot be read."""
        soft = soft_bits(symbols, self._modulation, self._grid) * self._signs
        soft *= np.float32(SOFT_MEAN / (float(abs(soft).mean()) + 1e-30))
        soft = np.minimum(np.maximum(soft + np.float32(ERASED), 0), 255).astype(np.uint8)
        fields = self._decode(soft.take(self._header).mean(axis=0).astype(np.uint8))
        number, both = FIELDS.unpack_from(fields)
        if fields[FIELDS.size :] != crc(fields[: FIELDS.size])[:2] or both % 8 >= len(CODES):
            return None
        header = Header(number, both % 8, both // 8)
        _, length, sources = _layout(*self._shape, header.code)
        ordered = np.full(length + 1, ERASED, np.uint8)
        ordered[sources.ravel()] = soft.ravel()
        body = ordered[START:-1]
        is_coded = CODES[header.code] != "none"
        data = self._decode(body) if is_coded else np.packbits(body >= ERASED).tobytes()
        return Decoded(header, data[:-CHECK_BYTES], data[-CHECK_BYTES:] == crc(data[:-CHECK_BYTES]))
