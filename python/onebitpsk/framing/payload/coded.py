"""The stations' payload: a PHY header and data, convolutionally coded and interleaved.

    PHY header -> rate 1/2, sent twice --+
                                         +-> whiten -> interleave -> map to symbols
    data + CRC -> rate 1/2, punctured ---+

The *codeword* is the coded headers followed by the mother code's bits for the data, before
puncturing. Puncturing and interleaving together only choose a bit of the codeword for each bit of
each symbol, so they are one table of indices, the *bit map*.
"""

import math
import struct
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from ...phy.draws import fixed_bytes
from ...phy.modulation import Modulation
from ...phy.types import Array, Bits, Complex, SymbolIndices
from ..frame import Frame, modulation_of
from .code_rates import CODE_RATES_BY_INDEX, CodeRate
from .crc import CRC_BYTES, SHORT_CRC_BYTES, crc, short_crc
from .soft_bits import ERASURE, quantize, soft_bits

MOTHER_CODE_RATE = 1 / 2
TAIL_BITS = 6  # the zeros that return the encoder to its first state
FRAME_NUMBERS = 2**16  # the PHY header counts frames modulo this
MAX_CSI_AGE = 31
CODE_INDICES = 8
# The frame number; and one byte of the code rate's index plus CODE_INDICES times the CSI's age.
HEADER_FIELDS = struct.Struct("<HB")
HEADER_REPEATS = 2
CODED_HEADER_BITS = 2 * (8 * (HEADER_FIELDS.size + SHORT_CRC_BYTES) + TAIL_BITS)
DATA_START = HEADER_REPEATS * CODED_HEADER_BITS  # in the codeword
MIN_PAYLOAD_BITS = 512
MAX_PAYLOAD_BITS = 2**22


class Coder(Protocol):
    """The mother code: rate 1/2, constraint length 7, terminated with TAIL_BITS zeros.

    The stations use gr-fec's, from blocks/runtime/convolutional.py.
    """

    def encode(self, bits: Bits) -> Bits: ...

    def decode(self, soft_bits: Array) -> Bits:
        """A soft bit is a byte, from 0 for a sure 0 to 255 for a sure 1."""


class PhyHeader(NamedTuple):
    frame_number: int
    code_rate: CodeRate
    csi_age: int | None  # in frames, if it is known

    def to_bytes(self) -> bytes:
        csi_age = min(self.csi_age or 0, MAX_CSI_AGE)
        code_and_age = self.code_rate.header_index + CODE_INDICES * csi_age
        fields = HEADER_FIELDS.pack(self.frame_number % FRAME_NUMBERS, code_and_age)
        return fields + short_crc(fields)

    @classmethod
    def from_bytes(cls, data: bytes) -> "PhyHeader | None":
        """Return None if the CRC fails or the code rate is unknown."""
        fields, check = data[: HEADER_FIELDS.size], data[HEADER_FIELDS.size :]
        frame_number, code_and_age = HEADER_FIELDS.unpack(fields)
        csi_age, code_index = divmod(code_and_age, CODE_INDICES)
        if check != short_crc(fields) or code_index not in CODE_RATES_BY_INDEX:
            return None
        return cls(frame_number, CODE_RATES_BY_INDEX[code_index], csi_age or None)


class DecodedPayload(NamedTuple):
    header: PhyHeader
    data: bytes  # also if the CRC fails, because single packets in it may still be whole
    crc_ok: bool


class _Layout(NamedTuple):
    data_bytes: int  # without the CRC
    codeword_bits: int
    # (bits per symbol, symbols): the codeword's bit that each carries. The few bits that no whole
    # byte fills point to a padding bit just past the codeword.
    bit_map: Array


@lru_cache(maxsize=4)
def _interleaver(num_symbols: int, bits_per_symbol: int) -> Array:
    """Return which of the punctured bits each bit of each symbol is, (bits per symbol, symbols)."""
    keys = fixed_bytes("interleaver", 8 * num_symbols * bits_per_symbol).view("<u8")
    return keys.argsort(kind="stable").reshape(num_symbols, bits_per_symbol).T.copy()


@lru_cache(maxsize=16)
def _layout(num_symbols: int, bits_per_symbol: int, code_rate: CodeRate) -> _Layout:
    available_bits = num_symbols * bits_per_symbol - DATA_START
    if code_rate.puncturing is None:
        kept = np.arange(available_bits)
        num_bytes = available_bits // 8
        coded_bits = 8 * num_bytes
    else:
        pattern = [digit == "1" for digit in code_rate.puncturing]
        kept = np.flatnonzero(np.resize(pattern, 2 * available_bits))
        # kept[available_bits] is the first bit of the mother code that finds no room.
        num_bytes = int(kept[available_bits] // 2 - TAIL_BITS) // 8
        coded_bits = 2 * (8 * num_bytes + TAIL_BITS)
    data_positions = DATA_START + np.minimum(kept[:available_bits], coded_bits)
    punctured = np.concatenate([np.arange(DATA_START), data_positions])
    bit_map = punctured[_interleaver(num_symbols, bits_per_symbol)]
    return _Layout(num_bytes - CRC_BYTES, DATA_START + coded_bits, bit_map)


def payload_bytes(num_symbols: int, modulation: Modulation, code_rate: CodeRate) -> int:
    """Return how many bytes of data fit into a payload of this many constellation symbols."""
    return _layout(num_symbols, modulation.bits, code_rate).data_bytes


def _to_bits(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _to_bytes(bits: Array) -> bytes:
    return np.packbits(bits).tobytes()


class CodedPayloadFormat:
    """Encodes and decodes the payloads of one user."""

    def __init__(self, frame: Frame, user: int, coder: Coder) -> None:
        self._modulation = modulation_of(frame)
        self._coder = coder
        self._grid = frame.ofdm
        num_bits = frame.payload_length * self._modulation.bits
        if not MIN_PAYLOAD_BITS <= num_bits <= MAX_PAYLOAD_BITS:
            raise ValueError(
                f"a station's payload must hold {MIN_PAYLOAD_BITS} to {MAX_PAYLOAD_BITS:,} bits, "
                f"but that of this frame holds {num_bits:,}; change its payload_length"
            )
        self._size = frame.payload_length, self._modulation.bits
        interleaver = _interleaver(*self._size)
        # Where the copies of the header lie among the symbols' bits, at any code rate.
        self._header_places = interleaver.argsort(axis=None)[:DATA_START].reshape(
            HEADER_REPEATS, CODED_HEADER_BITS
        )
        whitening = np.unpackbits(fixed_bytes(f"coded whitening {user}", math.ceil(num_bits / 8)))
        self._whitening = whitening[interleaver]
        self._whitening_signs = 1 - 2 * self._whitening.astype(np.float32)

    def encode(self, header: PhyHeader, data: bytes) -> SymbolIndices:
        """Return the payload's symbol indices. `data` must have the length of payload_bytes."""
        layout = _layout(*self._size, header.code_rate)
        if len(data) != layout.data_bytes:
            raise ValueError(f"this payload holds {layout.data_bytes} bytes, got {len(data)}")
        header_bits = self._coder.encode(_to_bits(header.to_bytes()))
        data_bits = _to_bits(data + crc(data))
        if header.code_rate.puncturing is not None:
            data_bits = self._coder.encode(data_bits)
        padding = np.zeros(1, np.uint8)
        codeword = np.concatenate([*[header_bits] * HEADER_REPEATS, data_bits, padding])
        return self._modulation.from_bits(codeword.take(layout.bit_map) ^ self._whitening)

    def decode(self, symbols: Complex) -> DecodedPayload | None:
        """Decode a whole payload at unit gain. Return None if its PHY header cannot be read."""
        soft = soft_bits(symbols, self._modulation, self._grid) * self._whitening_signs
        combined_header = quantize(soft.take(self._header_places).sum(axis=0), MOTHER_CODE_RATE)
        header = PhyHeader.from_bytes(_to_bytes(self._coder.decode(combined_header)))
        if header is None:
            return None

        layout = _layout(*self._size, header.code_rate)
        codeword = np.full(layout.codeword_bits + 1, ERASURE, np.uint8)  # punctured bits stay so
        codeword[layout.bit_map.ravel()] = quantize(soft, header.code_rate.rate).ravel()
        soft_data = codeword[DATA_START : layout.codeword_bits]
        if header.code_rate.puncturing is None:
            decoded = _to_bytes(soft_data >= ERASURE)
        else:
            decoded = _to_bytes(self._coder.decode(soft_data))
        data, check = decoded[:-CRC_BYTES], decoded[-CRC_BYTES:]
        return DecodedPayload(header, data, check == crc(data))
