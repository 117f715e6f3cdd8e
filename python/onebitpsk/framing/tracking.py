"""Follows what drifts: a carrier, a gain, a clock. All of it corrects with past symbols only."""

import math
from typing import Any

import numpy as np

from ..phy.modulation import Modulation
from ..phy.types import Complex, Messages, Real
from .quality import decision_slope
from .sync import TINY

PHASE_NOISE = 2e-6  # the variance that the oscillators are assumed to add each symbol, in rad^2
WANDER = 1e-13, 1e-6  # the range of the variance that they add to the frequency each symbol
SURPRISE = 16  # an error of this many times the expected variance is a jump, and not noise
SLIDES = 0.04  # by about this much they overstate the gain of QAM
LEAST_SLOPE = 0.3
STRAY = 3e-4  # how far the wander may take the phase between two updates, in rad^2
GAIN_MEMORY = 0.95  # from block to block
# Noise alone matches 32 reference symbols this well about once in 60,000 frames.
HEARD = 0.3
RIPPLE_MEMORY, RIPPLE_PRIOR = 0.985, 8  # from symbol to symbol; and symbols that show none
STANDING_OUT, LARGEST_RIPPLE = 6, 0.5  # times the median power; and an amplitude
MEMORY = 6  # frames, over which clock, DC and noise are averaged


def energy(values: Complex) -> float:
    return float(np.vdot(values, values).real)


class PhaseLoop:
    """A Kalman filter on a phase and its rate. `wander`, how fast it expects the rate to change,
    follows the size of its own errors. After a jump it takes the new phase at once."""

    def __init__(self, pace: float = 1) -> None:
        """With longer symbols, `pace` times as much may happen in each."""
        self.wander, self._pace = 1e-9 * pace, pace
        self.start(0, 0, 0, (0, 0))

    def start(self, time: float, phase: float, rate: float, variances: tuple[float, float]) -> None:
        self._time, self._phase, self.rate = time, phase, rate
        self._covariance = variances[0], 0.0, variances[1]

    def at(self, times: Any) -> Any:
        return self._phase + self.rate * (times - self._time)

    def next_block(self, block: range, least: int, most: int) -> range:
        """The symbols up to the next update: no more than have been seen, and fewer in unrest."""
        length = max(min(int((STRAY / self.wander) ** (1 / 3)), most), least)
        return range(block.stop, block.stop + min(block.stop, length))

    def rate_variance(self, elapsed: float) -> float:
        return self._covariance[2] + self.wander * elapsed

    def update(self, time: float, error: float, noise: float) -> None:
        elapsed, (phase, cross, rate) = time - self._time, self._covariance
        walk = self.wander * elapsed
        phase += elapsed * (2 * cross + elapsed * (rate + walk / 3) + PHASE_NOISE * self._pace)
        cross += elapsed * (rate + walk / 2)
        surprise = error**2 / (phase + noise)
        if surprise > SURPRISE:
            phase += error**2
        change = math.exp(0.25 * (min(surprise, SURPRISE) - 1.2))
        self.wander = min(max(self.wander * change, WANDER[0]), WANDER[1] * self._pace)
        total = phase + noise
        self._time, self._phase = time, self.at(time) + error * phase / total
        self.rate += error * cross / total
        self._covariance = (
            phase * noise / total,
            cross * noise / total,
            rate + walk - cross**2 / total,
        )


def fit_reference(received: Complex, known: Complex) -> tuple[complex, float]:
    """The complex gain, and the share of the received power that it explains."""
    gain = complex(np.vdot(known, received)) / energy(known)
    return gain, abs(gain) ** 2 * energy(known) / (energy(received) + TINY)


class Decisions:
    """A payload's gain and EVM: from the reference first, and then from its own decisions."""

    def __init__(
        self,
        received: Complex,
        reference: Messages,
        modulation: Modulation,
        noise: float,
        earlier: float,
    ) -> None:
        """`noise` is as received, and `earlier` the last payload's disturbance at unit gain."""
        known, self._modulation = modulation.points[reference], modulation
        gain, share = fit_reference(received, known)
        self.heard, self.phase = share > HEARD, float(np.angle(gain))
        rest = 1 / max(share, 1e-9) - 1  # slides included
        self.variance = rest / (2 * known.size) + 1e-12  # of the phase
        self.gain, self._squares, self._count = abs(gain) + TINY, 0.0, 0
        power = min(max(earlier, noise / self.gain**2), rest)
        self.slope = decision_slope(power, modulation)
        # In much noise the fit to whole points is the better guess, though slides overstate it.
        self._weight = power / 2 / (SLIDES**2 + self.variance) if modulation.needs_gain else 0.0
        self._learn(received * np.exp(-1j * self.phase) / self.gain, reference, known, 1)

    @property
    def evm(self) -> float:
        """The root mean square distance of the corrected symbols from their decisions."""
        return math.sqrt(self._squares / self._count)

    def _learn(self, symbols: Complex, messages: Messages, points: Complex, slope: float) -> None:
        offsets = symbols - points
        self._squares, self._count = self._squares + energy(offsets), self._count + symbols.size
        anchors = self._modulation.anchors.take(messages) if self._modulation.needs_gain else points
        self._weight = GAIN_MEMORY * self._weight + slope * energy(anchors)
        change = np.vdot(anchors, offsets).real / (self._weight + TINY)
        self.gain = self.gain * min(max(1 + float(change), 0.5), 2) + TINY

    def decide(self, symbols: Complex) -> tuple[Complex, Complex, float, float]:
        """The decisions, the symbols over them, their common phase error, and its variance.

        Wrong decisions hide a part of an error, so these are enlarged by as much.
        """
        messages = self._modulation.detect(symbols)
        points = self._modulation.points.take(messages)
        self._learn(symbols, messages, points, self.slope)
        turned = symbols * points.conj()
        match = complex(turned.sum())
        error = math.atan2(match.imag, match.real)
        across = (turned.imag - error * turned.real).ravel()
        variance = float(across @ across) / (abs(match) ** 2 + TINY) / self.slope**2 + 1e-12
        return points, turned, self.enlarged(error), variance

    def enlarged(self, error: float) -> float:
        return error / max(self.slope, LEAST_SLOPE)


class Ripple:
    """Each subcarrier's own gain, where it stands out. A sharp filter rings for longer than the
    pilots can tell, so the precoder misses its response at the band's edges."""

    def __init__(self, subcarriers: int) -> None:
        self.correction: Complex = np.ones(subcarriers, complex)
        self._matches, self._energies = np.zeros(subcarriers, complex), np.zeros(subcarriers)

    def learn(self, matches: Complex, energies: Real, symbols: int) -> None:
        """Both are summed over so many corrected symbols."""
        kept, matches = RIPPLE_MEMORY**symbols, matches / self.correction
        common = matches.sum() / energies.sum() + TINY
        self._matches = kept * self._matches + matches / common - energies
        self._energies = kept * self._energies + energies
        errors = self._matches / (self._energies + RIPPLE_PRIOR)
        powers = errors.real**2 + errors.imag**2 + TINY
        usual = np.partition(powers, len(powers) // 2)[len(powers) // 2]
        shares = np.maximum(1 - STANDING_OUT * usual / powers, 0)
        self.correction = 1 / (1 + errors * np.minimum(shares, LARGEST_RIPPLE * powers**-0.5))


class Average:
    """The mean of a few frames' values. It starts anew after a jump."""

    def __init__(self) -> None:
        self.value: Any = 0.0
        self._count = 0

    def add(self, value: complex, tolerance: float) -> None:
        self._count = min(self._count + 1, MEMORY) if abs(value - self.value) < tolerance else 1
        self.value = self.value * (1 - 1 / self._count) + value / self._count


class Clock:
    """Fits a line to the sync words' positions. `stretch` is our samples for each of theirs."""

    def __init__(self, period: int, spacing: int) -> None:
        self._period, self._tolerance = period, 0.08 * spacing
        self.position, self.stretch, self._count = 0.0, 1.0, 0

    def add(self, position: float) -> None:
        span = max(round((position - self.position) / self._period), 1) * self._period
        error = position - self.position - span * self.stretch
        steady = self._count and abs(error) < self._tolerance + 3e-4 * span * (self._count == 1)
        count = self._count = min(self._count + 1, MEMORY) if steady else 1
        self.position = position - error * (count - 1) * (count - 2) / (count * (count + 1))
        self.stretch += 6 * error / (count * (count + 1) * span) if steady else 0
