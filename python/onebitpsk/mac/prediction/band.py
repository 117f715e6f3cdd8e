"""The frequency bins in which a report can be trusted."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...phy.types import Array, Complex, Real

DELAY_STEPS = 32  # in one sample, when a report's delay is searched


class Band(NamedTuple):
    """For the FFT of a report's taps. Outside the occupied band, the pilots carry little power."""

    bins: Array | slice  # selects those within the band
    frequencies: Real  # of all bins, in radians per sample
    delays: Real  # the trial delays, in samples
    delay_removers: Complex  # (delays, bins within the band): exp(+j frequency delay)


@lru_cache(maxsize=8)
def band_of(num_taps: int, bandwidth: float) -> Band:
    """`bandwidth` is a share of the sample rate. A single tap has one bin."""
    cycles = np.fft.fftfreq(num_taps, 1.0)
    is_within = abs(cycles) <= bandwidth / 2
    bins: Array | slice
    bins = slice(None) if is_within.all() else np.flatnonzero(is_within)  # a slice copies nothing
    half = num_taps * DELAY_STEPS // 2
    delays = np.arange(-half, half) / DELAY_STEPS
    removers = np.exp(2j * np.pi * np.outer(delays, cycles[bins])).astype(np.complex64)
    return Band(bins, 2 * np.pi * cycles, delays, removers)
