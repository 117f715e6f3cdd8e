"""Follows a user's carrier and gain through the payload."""

import math

import numpy as np

from ..phy.modulation import Modulation
from ..phy.types import Complex, Messages
from .sounding import TINY, Sounding, derotate

PHASE_NOISE = 2e-6  # the variance that the oscillators are assumed to add each symbol, in rad^2
WANDER = 1e-13, 1e-6  # the range of the variance that they add to the frequency each symbol
LONGEST_BLOCK = 64
GAIN_MEMORY = 0.95  # from block to block
SURPRISE = 16  # an error of this many times the expected variance is a jump, and not noise
# Noise alone matches the reference this well about once in 60,000 frames.
HEARD = 0.3


class CarrierTracker:
    """A Kalman filter on phase and frequency, started by the reference and fed by decisions.

    It is updated at fixed positions and corrects with past blocks only. So a symbol comes out as
    soon as it goes in, and the result does not depend on how the stream is cut. `wander`, how fast
    it expects the frequency to change, follows the size of its own errors.
    """

    def __init__(
        self,
        received: Complex,
        reference: Messages,
        modulation: Modulation,
        start: Sounding,
        wander: float = 1e-10,
    ) -> None:
        count, known = len(reference), modulation.points[reference]
        steady, energy = derotate(received, start.frequency), _energy(known)
        gain = complex(np.vdot(known, steady)) / energy
        power, spread = abs(gain) ** 2 * energy + TINY, _energy(steady - gain * known)
        self.heard = gain != 0 and power > HEARD * (power + spread)
        self._modulation, self.wander = modulation, wander
        self._gain, self._weight = abs(gain) + TINY, 0.0
        self._fit_gain(steady * (gain.conjugate() / self._gain**2), reference)
        # Time 0 is the payload's first symbol. The estimates hold at `_time`.
        self._time = -(count + 1) / 2
        self._phase = float(np.angle(gain)) + start.frequency * (count - 1) / 2
        self.frequency = start.frequency
        self._covariance = spread / power / (2 * count), 0.0, 2 * start.variance
        self._position, self._block = 0, range(count)
        self._symbols = np.empty(LONGEST_BLOCK, np.complex128)  # this block's, corrected
        self._squares, self._measured = spread / self._gain**2, count

    @property
    def evm(self) -> float:
        """The root mean square distance of the corrected symbols from their decisions."""
        return math.sqrt(self._squares / self._measured)

    def correct(self, received: Complex) -> Complex:
        """The next payload symbols, turned and scaled onto the constellation."""
        first, corrected = self._position, np.empty(len(received), np.complex128)
        while self._position < first + len(received):
            stop = min(self._block.stop, first + len(received))
            span, times = (
                slice(self._position - first, stop - first),
                np.arange(self._position, stop),
            )
            turn = np.exp(-1j * (self._phase + self.frequency * (times - self._time)))
            corrected[span] = received[span] * turn / self._gain
            filled = stop - self._block.start
            self._symbols[self._position - self._block.start : filled] = corrected[span]
            self._position = stop
            if stop == self._block.stop:
                self._update(self._symbols[:filled])
        return corrected.view(float).clip(-1e9, 1e9).view(complex).astype(np.complex64)

    def _fit_gain(self, symbols: Complex, messages: Messages) -> None:
        anchors = self._modulation.anchors[messages]
        self._weight = GAIN_MEMORY * self._weight + _energy(anchors)
        change = np.vdot(anchors, symbols - anchors).real / (self._weight + TINY)
        self._gain = self._gain * min(max(1 + float(change), 0.5), 2) + TINY

    def _update(self, symbols: Complex) -> None:
        decisions = self._modulation.detect(symbols)
        points = self._modulation.points[decisions]
        self._squares += _energy(symbols - points)
        self._measured += len(symbols)
        self._fit_gain(symbols, decisions)
        turned = symbols * points.conj()
        match = complex(turned.sum())
        error = math.atan2(match.imag, match.real)
        across = turned.imag - error * turned.real
        self._filter(error, float(across @ across) / (abs(match) ** 2 + TINY) + 1e-12)

    def _filter(self, error: float, noise: float) -> None:
        start, end = self._block.start, self._block.stop
        elapsed = (start + end - 1) / 2 - self._time
        phase, cross, frequency = self._covariance
        walk = self.wander * elapsed
        phase += elapsed * (2 * cross + elapsed * (frequency + walk / 3) + PHASE_NOISE)
        cross += elapsed * (frequency + walk / 2)
        frequency += walk
        surprise = error**2 / (phase + noise)
        if surprise > SURPRISE:
            phase += error**2
        change = math.exp(0.25 * (min(surprise, SURPRISE) - 1.2))
        self.wander = min(max(self.wander * change, WANDER[0]), WANDER[1])
        total = phase + noise
        self._phase += self.frequency * elapsed + error * phase / total
        self.frequency += error * cross / total
        self._covariance = (
            phase * noise / total,
            cross * noise / total,
            frequency - cross**2 / total,
        )
        self._time += elapsed
        self._block = range(end, end + min(end, LONGEST_BLOCK))


def _energy(values: Complex) -> float:
    return float(np.vdot(values, values).real)
