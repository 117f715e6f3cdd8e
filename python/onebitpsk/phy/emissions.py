"""What a filtered signal puts beyond its band, and how high its peaks are."""

import math
from typing import NamedTuple

import numpy as np

from .dac_filter import SIMULATED_RATE
from .ofdm import Ofdm
from .types import Array, Complex, Real

SPACING = 1 / 0.9  # of the channels, in occupied bands; as in LTE
PEAK = 0.999  # the share of the samples that stay below it
POWERS = np.geomspace(1e-3, 1e3, 1201)  # the classes of a sample's power


class Emissions(NamedTuple):
    """Sums, which add up from one stretch of samples to the next."""

    spectrum: Real  # by subcarrier, from DC on, at SIMULATED_RATE
    counts: Array  # of the samples nearest to each of POWERS

    @classmethod
    def of(cls, grid: Ofdm, samples: Complex) -> "Emissions":
        """Of (T, Nt). The spectrum is Welch's, without what does not fill a window."""
        size = SIMULATED_RATE * grid.fft_length
        window, spectrum = np.hanning(size + 1)[:-1, None], np.zeros(size)
        for start in range(0, len(samples) - size + 1, size // 2):
            bins = np.fft.fft(samples[start : start + size] * window, axis=0)
            spectrum += (bins.real**2 + bins.imag**2).sum(axis=1)
        logs = np.log(np.maximum(samples.real**2 + samples.imag**2, POWERS[0]) / POWERS[0])
        classes = np.rint(logs.ravel() / math.log(POWERS[1] / POWERS[0])).astype(int)
        return cls(spectrum, np.bincount(classes.clip(0, len(POWERS) - 1), minlength=len(POWERS)))

    def figures(self, grid: Ofdm) -> dict[str, float]:
        """The ACLR is that of the worse of the two adjacent channels."""
        bins, half = np.fft.fftfreq(len(self.spectrum), 1 / len(self.spectrum)), grid.occupied / 2
        own, *beside = (
            self.spectrum[abs(bins - side * SPACING * grid.occupied) <= half + 0.5].sum() + 1e-30
            for side in (0, -1, 1)
        )
        shares = self.counts / max(self.counts.sum(), 1)
        peak = POWERS[min(int(np.searchsorted(shares.cumsum(), PEAK)), len(POWERS) - 1)]
        return {
            "aclr_db": 10 * math.log10(own / max(beside)),
            "papr_db": 10 * math.log10(peak / max(shares @ POWERS, POWERS[0])),
        }
