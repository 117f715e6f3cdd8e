"""What a filtered signal puts beyond its band, and how high its peaks are.

A window over the filter's output would leak the band's own power into the adjacent channels, which
on a small grid begin less than a subcarrier away. So the spectrum is taken before the filter, and
multiplied by the filter's exact response. Whole OFDM symbols need no window there, as their edges
are part of the signal.
"""

import math
from typing import NamedTuple

import numpy as np

from .dac_filter import SIMULATED_RATE, DacFilter
from .ofdm import Ofdm
from .types import Array, Complex, Real

SPACING = 1 / 0.9  # of the channels, in occupied bands; as in LTE
PEAK = 0.999  # the share of the samples that stay below it
POWERS = np.geomspace(1e-3, 1e3, 1201)  # the classes of a sample's power
BINS_IN_BAND = 1024  # the spectrum is computed at least this finely, to follow the filter's edge


def _bins_per_subcarrier(grid: Ofdm) -> int:
    """Return the resolution. It is odd, so that a subcarrier has as many bins on either side."""
    return max(math.ceil(BINS_IN_BAND / grid.occupied), 2) | 1


def samples_per_stretch(grid: Ofdm) -> int:
    """Return the length of as many whole OFDM symbols as fit into one FFT of dac_spectrum."""
    return _bins_per_subcarrier(grid) * grid.fft_length // grid.length * grid.length


def dac_spectrum(grid: Ofdm, levels: Complex) -> Real:
    """Return the energy spectrum of DAC levels (T, Nt) that begin with an OFDM symbol's prefix."""
    size, stretch = _bins_per_subcarrier(grid) * grid.fft_length, samples_per_stretch(grid)
    spectrum = np.zeros(size)
    for start in range(0, len(levels), stretch):
        bins = np.fft.fft(levels[start : start + stretch].T, size)
        spectrum += (bins.real**2 + bins.imag**2).sum(axis=0)
    return spectrum


def power_counts(samples: Complex) -> Array:
    """Return how many of the samples are nearest to each of POWERS."""
    logs = np.log(np.maximum(samples.real**2 + samples.imag**2, POWERS[0]) / POWERS[0])
    classes = np.rint(logs.ravel() / math.log(POWERS[1] / POWERS[0])).astype(int)
    return np.bincount(classes.clip(0, len(POWERS) - 1), minlength=len(POWERS))


def channel_powers(grid: Ofdm, spectrum: Real) -> Real:
    """Return the power in the band, and in the channels below and above it.

    `spectrum` starts at DC and spans SIMULATED_RATE times the sample rate, at any resolution.
    """
    subcarriers = np.fft.fftfreq(len(spectrum), 1 / (SIMULATED_RATE * grid.fft_length))
    half_width = grid.occupied / 2 + 0.5  # with the empty subcarrier at DC
    centres = SPACING * grid.occupied * np.array([0, -1, 1])
    return np.array([spectrum[abs(subcarriers - centre) <= half_width].sum() for centre in centres])


class Emissions(NamedTuple):
    """Sums, which add up from one stretch of samples to the next."""

    spectrum: Real  # by subcarrier, from DC on, at SIMULATED_RATE
    channel_powers: Real  # in the band, and in the adjacent channels below and above it
    power_counts: Array  # of the samples nearest to each of POWERS

    @classmethod
    def after(cls, low_pass: DacFilter, grid: Ofdm, before: Real, counts: Array) -> "Emissions":
        """`before` is the filter input's dac_spectrum, and `counts` its output's power_counts."""
        images = np.tile(before, SIMULATED_RATE)
        fine = images * abs(low_pass.response_at(np.fft.fftfreq(len(images), 1))) ** 2
        bins = _bins_per_subcarrier(grid)
        by_subcarrier = np.roll(fine, bins // 2).reshape(-1, bins).sum(axis=1)
        return cls(by_subcarrier, channel_powers(grid, fine), counts)

    def figures(self) -> dict[str, float]:
        """The ACLR is that of the worse of the two adjacent channels."""
        own, *beside = self.channel_powers + 1e-30
        shares = self.power_counts / max(self.power_counts.sum(), 1)
        peak = POWERS[min(int(np.searchsorted(shares.cumsum(), PEAK)), len(POWERS) - 1)]
        return {
            "aclr_db": 10 * math.log10(own / max(beside)),
            "papr_db": 10 * math.log10(peak / max(shares @ POWERS, POWERS[0])),
        }
