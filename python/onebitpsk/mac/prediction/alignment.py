"""Removes the receiver's own phase and timing from its reports."""

import cmath

import numpy as np

from ...phy.types import Array, Complex
from .band import Band

STEADY_DELAY = 0.12  # samples; an unexplained delay below this confirms the drift
MIN_LOOP_GAIN = 0.1  # the share of an unexplained delay that is removed once the drift is known


class PhaseDelayAlignment:
    """The phase and delay of the newest report, against the stored ones.

    Both are arbitrary in each report, because the user shares no clock with the base station.
    `rotation` holds a unit factor for each frequency bin, exp(j (phase - frequency delay)), which
    takes the stored reports to the phase and delay of the newest one.

    The delay that is measured from one report to the next has three parts:

        measured = whole samples + drift x elapsed frames + unexplained.

    The first two come from the receiver, which moves its window and whose clock drifts evenly. The
    third is mostly the channel's own change, which the predictor needs to see. So only a fraction g
    of it is removed, and is added to the drift. g = 1 / (1 + n) after n reports in a row with a
    small unexplained part, but it is at least MIN_LOOP_GAIN.
    """

    def __init__(self) -> None:
        self.rotation: Array = np.ones(1)
        self._drift = 0.0  # samples per frame
        self._confirmations = 0

    def restart(self, num_bins: int) -> None:
        """Take the next report as the new reference. The drift is kept."""
        self.rotation = np.ones(num_bins)

    def update(self, correlations: Complex, band: Band, elapsed: int) -> None:
        """Follow a new report that came `elapsed` frames after the last.

        `correlations` holds, for each bin of the band, its inner product over the antennas with
        what was expected from the stored reports.
        """
        if len(self.rotation) == 1:  # a single tap has no delay
            self.rotation = np.array([cmath.rect(1, cmath.phase(correlations[0]))])
            return
        correlations = correlations * self.rotation[band.bins].conj()
        fits = abs(band.delay_removers @ correlations.astype(np.complex64))
        removed_delay = self._follow_delay(float(band.delays[fits.argmax()]), elapsed)
        ramp = np.exp(-1j * removed_delay * band.frequencies)
        phase = cmath.phase(np.vdot(ramp[band.bins], correlations))
        self.rotation = self.rotation * ramp * cmath.rect(1, phase)

    def _follow_delay(self, measured_delay: float, elapsed: int) -> float:
        """Update the drift, and return the part of the measured delay that is to be removed."""
        # What neither the drift nor a whole number of samples explains, from -0.5 to 0.5.
        unexplained = (measured_delay - self._drift * elapsed + 0.5) % 1 - 0.5
        self._confirmations = self._confirmations + 1 if abs(unexplained) < STEADY_DELAY else 0
        loop_gain = max(1 / (1 + self._confirmations), MIN_LOOP_GAIN)
        self._drift += loop_gain * unexplained / elapsed
        return measured_delay - (1 - loop_gain) * unexplained
