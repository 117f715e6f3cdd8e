"""The stations' payload: a PHY header and data, convolutionally coded and interleaved.

    PHY header -> rate 1/2, sent twice -----+
                                            +-> whiten -> interleave -> map to symbols
    blocks + CRCs -> rate 1/2, punctured ---+

In version 1 of the format the data are one block. In version 2 a long payload has several, so that
an error costs only a part of it.

The *codeword* is the coded headers followed by the mother code's bits for the data, before
puncturing. Puncturing and interleaving together only choose a bit of the codeword for each bit of
each symbol, so they are one table of indices, the *bit map*.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from ...phy.alphabets import MODULATIONS, make_modulation
from ...phy.draws import fixed_bytes
from ...phy.modulation import Modulation, labels_of
from ...phy.types import Array, Bits, Complex, Real, SymbolIndices
from ..frame import Frame, modulation_of
from .bit_map import gather_labels, scatter
from .code_rates import CodeRate
from .crc import CRC_BYTES, crc
from .mother_code import TAIL_BITS
from .phy_header import PHY_HEADER_BYTES, PhyHeader
from .soft_bits import ERASURE, quantize, soft_bits

MOTHER_CODE_RATE = 1 / 2
HEADER_REPEATS = 2
CODED_HEADER_BITS = 2 * (8 * PHY_HEADER_BYTES + TAIL_BITS)
DATA_START = HEADER_REPEATS * CODED_HEADER_BITS  # in the codeword
MIN_PAYLOAD_BITS = 512
MAX_PAYLOAD_BITS = 2**22
MAX_BLOCK_BYTES = 1536  # in version 2, with the CRC
PADDING = np.zeros(1, np.uint8)


class Coder(Protocol):
    """The mother code: rate 1/2, constraint length 7, terminated with TAIL_BITS zeros.

    The stations use that of blocks/runtime/convolutional.py.
    """

    def encode(self, bits: Bits) -> Bits: ...

    def decode(self, soft_bits: Array) -> Bits:
        """A soft bit is a byte, from 0 for a sure 0 to 255 for a sure 1."""


class Block(NamedTuple):
    """A part of a payload's data that has a CRC of its own."""

    data: bytes  # also if the CRC fails, because single packets in it may still be whole
    crc_ok: bool


class DecodedPayload(NamedTuple):
    header: PhyHeader
    blocks: tuple[Block, ...]

    @property
    def crc_ok(self) -> bool:
        return all(block.crc_ok for block in self.blocks)


class _Layout(NamedTuple):
    num_bytes: int  # of all blocks, with their CRCs
    codeword_bits: int
    # (bits per symbol, symbols): the codeword's bit that each carries. The few bits that no whole
    # byte fills point to a padding bit just past the codeword.
    bit_map: Array


@lru_cache(maxsize=8)
def _interleaver(num_symbols: int, bits_per_symbol: int) -> Array:
    """Return which of the punctured bits each bit of each symbol is, (bits per symbol, symbols)."""
    keys = fixed_bytes("interleaver", 8 * num_symbols * bits_per_symbol).view("<u8")
    return keys.argsort(kind="stable").reshape(num_symbols, bits_per_symbol).T.copy()


@lru_cache(maxsize=8)
def _header_places(num_symbols: int, bits_per_symbol: int) -> Array:
    """Return where the copies of the header lie among the symbols' bits, at any code rate."""
    places = _interleaver(num_symbols, bits_per_symbol).argsort(axis=None)[:DATA_START]
    return places.reshape(HEADER_REPEATS, CODED_HEADER_BITS).copy()


@lru_cache(maxsize=32)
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
    bit_map = punctured[_interleaver(num_symbols, bits_per_symbol)].astype(np.int32)
    return _Layout(num_bytes, DATA_START + coded_bits, bit_map)


def fits_payload(frame: Frame, modulation: Modulation) -> bool:
    return MIN_PAYLOAD_BITS <= frame.payload_length * modulation.bits <= MAX_PAYLOAD_BITS


def check_payload(frame: Frame, modulation: Modulation) -> None:
    if not fits_payload(frame, modulation):
        raise ValueError(
            f"a station's payload must hold {MIN_PAYLOAD_BITS} to {MAX_PAYLOAD_BITS:,} bits, but "
            f"with {modulation.name} that of this frame holds "
            f"{frame.payload_length * modulation.bits:,}; change its payload_length"
        )


def possible_modulations(frame: Frame) -> tuple[Modulation, ...]:
    """Return the modulations that a base station may use in this frame, by rising order."""
    family = MODULATIONS[frame.modulation]
    modulations = (make_modulation(order, frame.modulation) for order in family.orders)
    return tuple(modulation for modulation in modulations if fits_payload(frame, modulation))


@lru_cache(maxsize=128)
def block_sizes(
    num_symbols: int, modulation: Modulation, code_rate: CodeRate, version: int
) -> tuple[int, ...]:
    """Return the bytes of data in each block of a payload, without their CRCs."""
    total = _layout(num_symbols, modulation.bits, code_rate).num_bytes
    count = 1 if version == 1 else math.ceil(total / MAX_BLOCK_BYTES)
    size, num_longer = divmod(total, count)
    return tuple(size + (index < num_longer) - CRC_BYTES for index in range(count))


def _to_bits(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _to_bytes(bits: Array) -> bytes:
    return np.packbits(bits).tobytes()


def _split_blocks(decoded: bytes, sizes: Sequence[int]) -> tuple[Block, ...]:
    blocks = []
    start = 0
    for size in sizes:
        data = decoded[start : start + size]
        check = decoded[start + size : start + size + CRC_BYTES]
        blocks.append(Block(data, check == crc(data)))
        start += size + CRC_BYTES
    return tuple(blocks)


class _Whitening(NamedTuple):
    """One user's whitening at one order."""

    labels: Array  # (symbols,): the bits that are flipped in each
    signs: Real  # (bits per symbol, symbols): -1 for those bits


class CodedPayloadFormat:
    """Encodes and decodes the payloads of one user, in any modulation that fits the frame."""

    def __init__(self, frame: Frame, user: int, coder: Coder) -> None:
        check_payload(frame, modulation_of(frame))
        self._user = user
        self._coder = coder
        self._grid = frame.ofdm
        self._num_symbols = frame.payload_length
        self._whitenings: dict[int, _Whitening] = {}  # by the bits in a symbol

    def encode(
        self, modulation: Modulation, header: PhyHeader, blocks: Sequence[bytes]
    ) -> SymbolIndices:
        """Return the payload's symbol indices. `blocks` must have the lengths of block_sizes."""
        sizes = block_sizes(self._num_symbols, modulation, header.code_rate, header.version)
        if (given := tuple(map(len, blocks))) != sizes:
            raise ValueError(f"this payload holds blocks of {sizes} bytes, got {given}")
        header_bits = self._coder.encode(_to_bits(header.to_bytes()))
        data_bits = _to_bits(b"".join(block + crc(block) for block in blocks))
        if header.code_rate.puncturing is not None:
            data_bits = self._coder.encode(data_bits)
        codeword = np.concatenate([*[header_bits] * HEADER_REPEATS, data_bits, PADDING])
        layout = _layout(self._num_symbols, modulation.bits, header.code_rate)
        labels = gather_labels(codeword, layout.bit_map, self._whitening(modulation.bits).labels)
        return modulation.indices_by_label.take(labels)

    def decode(self, modulation: Modulation, symbols: Complex) -> DecodedPayload | None:
        """Decode a whole payload at unit gain. Return None if its PHY header cannot be read."""
        soft = soft_bits(symbols, modulation, self._grid) * self._whitening(modulation.bits).signs
        header_copies = soft.take(_header_places(self._num_symbols, modulation.bits))
        combined_header = quantize(header_copies.sum(axis=0), MOTHER_CODE_RATE)
        header = PhyHeader.from_bytes(_to_bytes(self._coder.decode(combined_header)))
        if header is None:
            return None

        layout = _layout(self._num_symbols, modulation.bits, header.code_rate)
        soft_bytes = quantize(soft, header.code_rate.rate)
        # The punctured bits count as erased.
        codeword = scatter(soft_bytes, layout.bit_map, layout.codeword_bits + 1, ERASURE)
        soft_data = codeword[DATA_START : layout.codeword_bits]
        if header.code_rate.puncturing is None:
            decoded = _to_bytes(soft_data >= ERASURE)
        else:
            decoded = _to_bytes(self._coder.decode(soft_data))
        sizes = block_sizes(self._num_symbols, modulation, header.code_rate, header.version)
        return DecodedPayload(header, _split_blocks(decoded, sizes))

    def _whitening(self, bits_per_symbol: int) -> _Whitening:
        if bits_per_symbol not in self._whitenings:
            num_bytes = math.ceil(self._num_symbols * bits_per_symbol / 8)
            sequence = np.unpackbits(fixed_bytes(f"coded whitening {self._user}", num_bytes))
            bits = sequence[_interleaver(self._num_symbols, bits_per_symbol)]
            signs = 1 - 2 * bits.astype(np.float32)
            self._whitenings[bits_per_symbol] = _Whitening(labels_of(bits), signs)
        return self._whitenings[bits_per_symbol]
