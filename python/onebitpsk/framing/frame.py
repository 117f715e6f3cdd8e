"""The frame that one-bit DACs send: sync word, pilots, precoded reference, payload."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.modulation import Modulation
from ..phy.psk import constellation
from ..phy.types import Array, Complex, Messages

# The sync word is two halves, each visiting four beams twice, for 16 symbols a visit.
SYNC_SHAPE = (2, 2, 4, 16)
SYNC_LENGTH = 256
REFERENCE_LENGTH = 32


@dataclass(frozen=True)
class Frame:
    """The layout of a frame, which the base station and its users must agree on.

    Lengths count symbols. Each repeat of the pilots lasts num_antennas, rounded up to a power of 2.
    """

    num_antennas: int
    order: int
    payload_length: int = 2048
    pilot_repeats: int = 4
    modulation: str = "psk"

    def __post_init__(self) -> None:
        checked = {
            "num_antennas": checks.antennas(self.num_antennas),
            "order": make_modulation(self.order, self.modulation).order,
            "payload_length": checks.integer("payload_length", self.payload_length, 32, 2**20),
            "pilot_repeats": checks.integer("pilot_repeats", self.pilot_repeats, 1, 256),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def length(self) -> int:
        return header_length(self) + self.payload_length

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


def pilot_period(frame: Frame) -> int:
    return 1 << (frame.num_antennas - 1).bit_length()


def preamble_length(frame: Frame) -> int:
    """The part that is not precoded: sync word and pilots."""
    return SYNC_LENGTH + frame.pilot_repeats * pilot_period(frame)


def header_length(frame: Frame) -> int:
    return preamble_length(frame) + REFERENCE_LENGTH


def _fixed_bytes(name: str, count: int) -> Messages:
    # A standard hash, unlike a library's generator, gives the same sequence everywhere for good.
    return np.frombuffer(hashlib.shake_128(f"onebitpsk {name}".encode()).digest(count), np.uint8)


def _quarter_turns(name: str, count: int) -> Complex:
    return np.round(constellation(4))[_fixed_bytes(name, count) % 4].astype(np.complex64)


SYNC_CHIPS = _quarter_turns("sync", SYNC_LENGTH)


def reference(frame: Frame, user: int) -> Messages:
    """The messages, known to the user, that come before its payload."""
    return _fixed_bytes(f"reference {user}", REFERENCE_LENGTH) & np.uint8(frame.order - 1)


@lru_cache(maxsize=4)
def _hadamard(size: int) -> Array:
    matrix = np.ones((1, 1), np.int8)
    while len(matrix) < size:
        matrix = np.block([[matrix, matrix], [matrix, -matrix]])
    return matrix


def preamble(frame: Frame, start: int, stop: int) -> Complex:
    """The DAC levels of the frame's symbols from `start` to `stop`, (stop - start, Nt).

    No single beam reaches every user, so the sync word takes turns among eight.
    """
    antennas, period = frame.num_antennas, pilot_period(frame)
    beams = _quarter_turns("beams", 8 * antennas).reshape(antennas, 8).T
    times = np.arange(start, min(stop, SYNC_LENGTH))
    half, _, beam, _ = np.unravel_index(times, SYNC_SHAPE)
    sync = SYNC_CHIPS[times, None] * beams[4 * half + beam]
    rows = (np.arange(max(start, SYNC_LENGTH), stop) - SYNC_LENGTH) % period
    return np.complex64(1 + 1j) * np.concatenate([sync, _hadamard(period)[rows, :antennas]])


def channel_row(frame: Frame, pilots: Complex) -> Complex:
    """The least-squares row of H from a user's received pilots, (repeats, period)."""
    period = pilot_period(frame)
    spectrum = pilots.mean(axis=0)
    for stage in range(period.bit_length() - 1):  # the fast Walsh-Hadamard transform
        pairs = spectrum.reshape(-1, 2, 1 << stage)
        spectrum = np.stack([pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]], axis=1).ravel()
    scale = np.sqrt(2 * frame.num_antennas) / (period * (1 + 1j))
    return (spectrum[: frame.num_antennas] * scale).astype(np.complex64)
