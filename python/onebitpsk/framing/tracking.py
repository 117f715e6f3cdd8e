"""Follows a user's carrier through the payload."""

import numpy as np

from ..phy.modulation import Modulation
from ..phy.types import Complex, Messages, Real
from .sounding import TINY, Sounding, derotate

PHASE_NOISE = 2e-6  # the variance that the oscillators are assumed to add each symbol, in rad^2
LONGEST_BLOCK = 128
# Noise alone matches the reference this well about once in 60,000 frames.
HEARD = 0.3


class CarrierTracker:
    """A Kalman filter on phase and frequency, started by the reference and fed by decisions.

    It is updated at fixed positions and corrects with past blocks only. So a symbol comes out as
    soon as it goes in, and the result does not depend on how the stream is cut.
    """

    def __init__(
        self, received: Complex, reference: Messages, modulation: Modulation, start: Sounding
    ) -> None:
        count = len(reference)
        wiped = derotate(received, start.frequency) * modulation.points[reference].conj()
        gain, spread = complex(wiped.mean()), float(wiped.var())
        power = abs(gain) ** 2 + TINY
        self.heard = gain != 0 and power > HEARD * (power + spread)
        self._scale, self._sector = power**-0.5, 2 * np.pi / modulation.order
        # Time 0 is the payload's first symbol. The estimates hold at `_time`.
        self._time = -(count + 1) / 2
        self._phase = float(np.angle(gain)) + start.frequency * (count - 1) / 2
        self._frequency = start.frequency
        self._covariance = spread / power / (2 * count), 0.0, 2 * start.variance
        self._position, self._block = 0, range(count)
        self._angles = np.empty(LONGEST_BLOCK)  # of this block's corrected symbols

    def correct(self, received: Complex) -> Complex:
        """The next payload symbols, turned and scaled onto the constellation."""
        first = self._position
        angles, times = np.angle(received), np.arange(first, first + len(received), dtype=float)
        while self._position < first + len(received):
            stop = min(self._block.stop, first + len(received))
            span = slice(self._position - first, stop - first)
            angles[span] -= self._phase + self._frequency * (times[span] - self._time)
            filled = stop - self._block.start
            self._angles[self._position - self._block.start : filled] = angles[span]
            self._position = stop
            if stop == self._block.stop:
                self._update(self._angles[:filled])
        corrected = np.minimum(np.abs(received) * self._scale, 1e9) * np.exp(1j * angles)
        return corrected.astype(np.complex64)

    def _update(self, angles: Real) -> None:
        errors = (angles + self._sector / 2) % self._sector - self._sector / 2
        error, noise = float(errors.sum()) / len(errors), float(errors @ errors) / len(errors) ** 2

        start, end = self._block.start, self._block.stop
        elapsed = (start + end - 1) / 2 - self._time
        phase, cross, frequency = self._covariance
        phase += elapsed * (2 * cross + elapsed * frequency + PHASE_NOISE)
        cross += elapsed * frequency
        total = phase + noise + TINY
        self._phase += self._frequency * elapsed + error * phase / total
        self._frequency += error * cross / total
        self._covariance = (
            phase * noise / total,
            cross * noise / total,
            frequency - cross**2 / total,
        )
        self._time += elapsed
        self._block = range(end, end + min(end, LONGEST_BLOCK))
