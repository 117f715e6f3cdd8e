"""The parts of a frame that are not precoded: the sync word, the sounding pilots and the filler.

All their samples are +-1 +-j, so that one-bit DACs send them exactly.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import hadamard

from ..phy.ofdm import Ofdm
from ..phy.types import Array, Complex
from .frame import Frame, chip_samples, num_taps, pilots_per_repeat, sync_samples
from .sequences import POWERS_OF_J, SYNC_SEQUENCE, qpsk_sequence

# No single beam reaches every user, so the sync word sweeps eight fixed beams. It stays on one for
# a segment of 16 chips. Each half of the word sweeps four of the beams twice, and the phase between
# the two sweeps shows the CFO.
SEGMENT_CHIPS = 16
BEAMS_PER_SWEEP = 4
SYNC_SEGMENTS = (2, 2, BEAMS_PER_SWEEP)  # halves, sweeps in a half, and beams in a sweep
NUM_BEAMS = 8
FILLER_PERIOD = 251  # samples; a prime, so that it shares no period with a frame's parts
CORNER = np.complex64(1 + 1j)  # rotates a power of j onto +-1 +-j


@lru_cache(maxsize=4)
def _hadamard(size: int) -> Array:
    return hadamard(size, np.int8)


@lru_cache(maxsize=8)
def chirp(grid: Ofdm) -> Complex:
    """Return the OFDM pilot: a linear chirp whose phase is rounded to multiples of 90 degrees.

    It has M = num_taps samples, and sweeps B of their M frequency bins: the occupied band and two
    bins on either side. Sample t is j ** round(B (2t - M)^2 / (2 M^2)).
    """
    length = num_taps(grid)
    swept_bins = min(math.ceil(grid.occupied * length / grid.fft_length) + 4, length)
    from_middle = 2 * np.arange(length) - length
    exponents = (swept_bins * from_middle**2 + length**2) // (2 * length**2)
    return POWERS_OF_J[exponents % 4]


def hadamard_rows(frame: Frame, pilot_numbers: Array) -> Array:
    """Return the row of the Hadamard matrix that gives the antennas' signs in each of these pilots.

    With OFDM each repeat takes the rows in a different order. Equal pilots then lie at many
    different distances, which removes the ambiguity from the CFO that they show.
    """
    size = pilots_per_repeat(frame)
    repeat, position = np.divmod(pilot_numbers, size)
    if frame.ofdm:
        return (position * (2 * repeat + 1) + repeat**2) % size
    return position


def _sync_word(frame: Frame, samples: Array) -> Complex:
    beams = qpsk_sequence("beams", NUM_BEAMS * frame.num_antennas).reshape(-1, NUM_BEAMS).T
    chips = samples // chip_samples(frame)
    half, _, beam = np.unravel_index(chips // SEGMENT_CHIPS, SYNC_SEGMENTS)
    return SYNC_SEQUENCE[chips, None] * beams[BEAMS_PER_SWEEP * half + beam]


def _sounding_pilots(frame: Frame, samples: Array) -> Complex:
    """`samples` count from the first pilot."""
    if grid := frame.ofdm:
        pilot = chirp(grid)[np.arange(-grid.prefix_length, num_taps(grid))]
    else:
        pilot = np.ones(1, np.complex64)
    pilot_numbers, within_pilot = np.divmod(samples, len(pilot))
    rows = hadamard_rows(frame, pilot_numbers)
    signs = _hadamard(pilots_per_repeat(frame))[rows, : frame.num_antennas]
    return pilot[within_pilot, None] * signs


def preamble(frame: Frame, start: int, stop: int) -> Complex:
    """Return the DAC levels of the preamble's samples from `start` to `stop`, (samples, Nt)."""
    sync_end = sync_samples(frame)
    sync_word = _sync_word(frame, np.arange(start, min(stop, sync_end)))
    pilots = _sounding_pilots(frame, np.arange(max(start, sync_end), stop) - sync_end)
    return CORNER * np.concatenate([sync_word, pilots])


def filler(num_antennas: int, start: int, stop: int) -> Complex:
    """Return what DACs without a zero level send in place of silence, (samples, Nt)."""
    period = qpsk_sequence("filler", FILLER_PERIOD * num_antennas).reshape(-1, num_antennas)
    return CORNER * period[np.arange(start, stop) % FILLER_PERIOD]
