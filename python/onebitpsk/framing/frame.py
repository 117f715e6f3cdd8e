"""The frame that one-bit DACs send: sync word, pilots, precoded reference, payload."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.draws import fixed_bytes
from ..phy.modulation import Modulation
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Array, Complex, Messages

# The sync word is two halves, each visiting four beams twice, for 16 symbols a visit.
SYNC_SHAPE = (2, 2, 4, 16)
SYNC_LENGTH = 256
REFERENCE_LENGTH = 32
QUARTER_TURNS = np.array([1, 1j, -1, -1j], np.complex64)
FILLER_PERIOD = 251
PAYLOAD_A_HEADER = 3.1  # the default with OFDM, for an overhead below a quarter
TAP_GUARD = 4  # taps on either side of the prefix, for delays between the samples


@dataclass(frozen=True)
class Frame:
    """The layout of a frame, which the base station and its users must agree on.

    `payload_length` counts a user's messages; the default is 2048. With an `ofdm` grid it is
    rounded up to whole OFDM symbols, and the default is about three times the header.
    """

    num_antennas: int
    order: int
    payload_length: int = None  # type: ignore[assignment]
    pilot_repeats: int = 4
    modulation: str = "psk"
    ofdm: Ofdm | None = None

    def __post_init__(self) -> None:
        grid = self.ofdm and checked_grid(self.ofdm)
        if grid and (grid.prefix_length > grid.fft_length // 2 or grid.occupied < 8):
            raise ValueError(
                f"a frame needs 8 or more subcarriers and a prefix of at most half the FFT: {grid}"
            )
        vars(self).update(
            num_antennas=checks.antennas(self.num_antennas),
            order=make_modulation(self.order, self.modulation).order,
            pilot_repeats=checks.integer(
                "pilot_repeats", self.pilot_repeats, 2 if grid else 1, 256
            ),
        )
        each, payload = symbol_items(self), self.payload_length
        if payload is None:
            payload = math.ceil(PAYLOAD_A_HEADER * header_length(self)) * each if grid else 2048
        payload = checks.integer("payload_length", payload, 32, 2**24 if grid else 2**20)
        vars(self).update(payload_length=-(-payload // each) * each)

    @property
    def length(self) -> int:
        """In symbols, which are OFDM symbols if there is a grid."""
        return header_length(self) + self.payload_length // symbol_items(self)

    @property
    def overhead(self) -> float:
        """The share of the frame that is not payload."""
        return header_length(self) / self.length


def checked_frame(frame: object) -> Frame:
    if not isinstance(frame, Frame):
        raise TypeError(f"frame must be a onebitpsk.Frame, got {frame!r}")
    return frame


def modulation_of(frame: Frame) -> Modulation:
    return make_modulation(frame.order, frame.modulation)


def symbol_items(frame: Frame) -> int:
    """A user's messages in one symbol."""
    return frame.ofdm.occupied if frame.ofdm else 1


def symbol_samples(frame: Frame) -> int:
    return frame.ofdm.length if frame.ofdm else 1


def band_share(frame: Frame) -> float:
    """Of the sample rate."""
    return frame.ofdm.occupied / frame.ofdm.fft_length if frame.ofdm else 1.0


def chip_samples(frame: Frame) -> int:
    """With OFDM the sync word's chips are held, so that a few of them span the echoes."""
    if (grid := frame.ofdm) is None:
        return 1
    return max(-(-grid.prefix_length // 3), min(-(-grid.fft_length // grid.occupied), 8))


def pilot_period(frame: Frame) -> int:
    return 1 << (frame.num_antennas - 1).bit_length()


def pilot_samples(frame: Frame) -> int:
    """Of all repeats."""
    block = frame.ofdm.prefix_length + len(chirp(frame.ofdm)) if frame.ofdm else 1
    return frame.pilot_repeats * pilot_period(frame) * block


@lru_cache(maxsize=16)
def preamble_length(frame: Frame) -> int:
    """The symbols that are not precoded: sync word and pilots."""
    return -(-(SYNC_LENGTH * chip_samples(frame) + pilot_samples(frame)) // symbol_samples(frame))


def reference_length(frame: Frame) -> int:
    return -(-2 * REFERENCE_LENGTH // symbol_items(frame)) if frame.ofdm else REFERENCE_LENGTH


@lru_cache(maxsize=16)
def header_length(frame: Frame) -> int:
    return preamble_length(frame) + reference_length(frame)


def payload_lead(frame: Frame) -> float:
    """From the middle of a frame's pilots to that of its own payload, in frames."""
    pilots = (SYNC_LENGTH * chip_samples(frame) + pilot_samples(frame) / 2) / symbol_samples(frame)
    return ((preamble_length(frame) + frame.length) / 2 - pilots) / frame.length


def _quarter_turns(name: str, count: int) -> Complex:
    return QUARTER_TURNS[fixed_bytes(name, count) % 4]


SYNC_CHIPS = _quarter_turns("sync", SYNC_LENGTH)


def reference(frame: Frame, user: int) -> Messages:
    """The messages, known to the user, that come before its payload."""
    count = reference_length(frame) * symbol_items(frame)
    return fixed_bytes(f"reference {user}", count) & np.uint8(frame.order - 1)


def scrambling(frame: Frame, user: int) -> Messages:
    """The quarter turns that keep an OFDM payload from having peaks. BPSK takes half turns."""
    return fixed_bytes(f"turns {user}", frame.payload_length) & np.uint8(
        3 if frame.order > 2 else 2
    )


@lru_cache(maxsize=4)
def _hadamard(size: int) -> Array:
    matrix = np.ones((1, 1), np.int8)
    while len(matrix) < size:
        matrix = np.block([[matrix, matrix], [matrix, -matrix]])
    return matrix


@lru_cache(maxsize=8)
def chirp(grid: Ofdm) -> Complex:
    """The wideband pilot: quarter turns that sweep the occupied band and a little more."""
    count = min(grid.prefix_length + 2 * TAP_GUARD, grid.fft_length)
    bins = min(-(-grid.occupied * count // grid.fft_length) + 4, count)
    doubled = 2 * np.arange(count) - count
    return QUARTER_TURNS[(bins * doubled**2 + count**2) // (2 * count**2) % 4]


def pilot_rows(frame: Frame, blocks: Array) -> Array:
    """The Hadamard row of each pilot. With OFDM each repeat has an order of its own, so that equal
    pilots lie at many distances and leave no doubt about the carrier offset."""
    repeat, place = np.divmod(blocks, pilot_period(frame))
    return (place * (2 * repeat + 1) + repeat**2) % pilot_period(frame) if frame.ofdm else place


def preamble(frame: Frame, start: int, stop: int) -> Complex:
    """The DAC levels of the frame's samples from `start` to `stop`, (stop - start, Nt).

    No single beam reaches every user, so the sync word takes turns among eight.
    """
    antennas, hold = frame.num_antennas, chip_samples(frame)
    beams = _quarter_turns("beams", 8 * antennas).reshape(antennas, 8).T
    chips = np.arange(start, min(stop, SYNC_LENGTH * hold)) // hold
    half, _, beam, _ = np.unravel_index(chips, SYNC_SHAPE)
    sync = SYNC_CHIPS[chips, None] * beams[4 * half + beam]
    times, pulse = (
        np.arange(max(start, SYNC_LENGTH * hold), stop) - SYNC_LENGTH * hold,
        QUARTER_TURNS[:1],
    )
    if grid := frame.ofdm:
        pulse = chirp(grid)[np.arange(-grid.prefix_length, len(chirp(grid)))]
    signs = _hadamard(pilot_period(frame))[pilot_rows(frame, times // len(pulse)), :antennas]
    return np.complex64(1 + 1j) * np.concatenate([sync, pulse[times % len(pulse), None] * signs])


def filler(antennas: int, start: int, stop: int) -> Complex:
    """What DACs that cannot be silent send in its place."""
    turns = _quarter_turns("filler", FILLER_PERIOD * antennas).reshape(-1, antennas)
    return np.complex64(1 + 1j) * turns[np.arange(start, stop) % FILLER_PERIOD]


def channel_row(frame: Frame, pilots: Complex) -> Complex:
    """Each antenna's least-squares share of a user's pilots, (repeats, rows, ...)."""
    period, spectrum = pilot_period(frame), pilots.mean(axis=0)
    for stage in range(period.bit_length() - 1):  # the fast Walsh-Hadamard transform
        pairs = spectrum.reshape(-1, 2, 1 << stage, *pilots.shape[2:])
        spectrum = np.stack([pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]], axis=1)
    scale = np.sqrt(2 * frame.num_antennas) / (period * (1 + 1j))
    return spectrum.reshape(pilots.shape[1:])[: frame.num_antennas] * scale
