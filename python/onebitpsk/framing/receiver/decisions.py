"""One payload's gain, phase error and EVM: from the reference first, and then from decisions."""

import math
from typing import NamedTuple

import numpy as np

from ...phy.modulation import Modulation
from ...phy.types import Complex, SymbolIndices
from .bpsk_axis import AxisDetector, axis_of_reference
from .numerics import TINY, Estimate, energy
from .sinr import detector_slope, reference_inverse_sinr

# A frame is precoded for this user if its reference explains this share of the received power.
# Noise alone matches 32 symbols this well about once in 60,000 frames.
SERVED_THRESHOLD = 0.3
# BPSK's Q component is free, so there it is enough to explain this share of the power in I.
# Noise alone does that no more often.
SERVED_THRESHOLD_IN_I = 0.52
QAM_GAIN_BIAS = 0.04  # by about this share, constructive interference enlarges a fit to all points
GAIN_FORGETTING = 0.95  # from one block of symbols to the next
# If the last payload had this many times the noise that this frame's reference shows, it was hit
# by something that is over, such as a dropout or a burst.
STALE_NOISE_RATIO = 2
DENSE_QAM_ORDER = 64  # from here on, constructive interference can make the phase lose its lock
MIN_ERROR_SCALE = 0.3  # an error is divided by the detector's slope, but never by less than this


def fit_reference(received: Complex, known: Complex) -> tuple[complex, float]:
    """Return the least-squares complex gain, and the share of the received power it explains."""
    gain = complex(np.vdot(known, received)) / energy(known)
    return gain, abs(gain) ** 2 * energy(known) / (energy(received) + TINY)


class DecidedBlock(NamedTuple):
    points: Complex  # the nearest point to each symbol
    products: Complex  # each symbol times the conjugate of its point
    phase_error: Estimate  # common to the block, in radians


class DecisionDirectedEstimator:
    """The estimator of one payload's gain and phase error.

    It starts from the frame's demodulation reference, and then takes the payload block by block.
    `gain` is the amplitude at which the constellation arrives, and `reference_phase` its phase in
    the middle of the reference. `detector_slope` is the fraction of an error that decisions show.
    """

    def __init__(
        self,
        received: Complex,
        reference: SymbolIndices,
        modulation: Modulation,
        noise_power: float,
        previous_inverse_sinr: float,
    ) -> None:
        """`noise_power` is as received. `previous_inverse_sinr` is the last payload's 1 / SINR."""
        self._modulation = modulation
        known = modulation.points[reference]
        gain, explained = fit_reference(received, known)
        self.is_served = explained > SERVED_THRESHOLD
        self.gain = abs(gain) + TINY
        unexplained = 1 / max(explained, 1e-9) - 1  # over the signal's power
        phase_variance = unexplained / (2 * known.size) + 1e-12
        self.reference_phase = Estimate(float(np.angle(gain)), phase_variance)
        self._bpsk_axis: AxisDetector | None = None
        if modulation.order == 2:
            self._start_on_bpsk_axis(received * known)

        corrected = received * np.exp(-1j * self.reference_phase.value) / self.gain
        # Too low an SINR would make the loops enlarge their errors, and so become unstable.
        in_reference = reference_inverse_sinr(corrected, reference, modulation)
        if previous_inverse_sinr > STALE_NOISE_RATIO * in_reference:
            previous_inverse_sinr = in_reference
        # What is unexplained includes constructive interference, so it is only an upper bound.
        inverse_sinr = min(max(previous_inverse_sinr, noise_power / self.gain**2), unexplained)
        self.detector_slope = detector_slope(inverse_sinr, modulation)
        # QAM starts from the gain that was fitted to all of the reference's points, which is biased
        # but has a low variance. Its weight in _update_gain is noise / (bias^2 + variance). At a
        # low SINR it thus outweighs the unbiased estimate from the inner levels alone.
        self._gain_energy = 0.0
        if modulation.needs_gain:
            self._gain_energy = inverse_sinr / 2 / (QAM_GAIN_BIAS**2 + phase_variance)
        self._error_energy = 0.0
        self._num_symbols = 0
        self._update_gain(corrected, reference, known, slope=1)

    @property
    def evm(self) -> float:
        """The root mean square distance of the corrected symbols from their decisions."""
        return math.sqrt(self._error_energy / self._num_symbols)

    def decide(self, symbols: Complex) -> DecidedBlock:
        """Decide on a block of corrected symbols, update the gain, and measure the phase error."""
        indices = self._modulation.detect(symbols)
        points = self._modulation.points.take(indices)
        self._update_gain(symbols, indices, points, slope=self.detector_slope)
        products = self._without_outliers(symbols) * points.conj()
        if self._bpsk_axis:
            return DecidedBlock(points, products, self._bpsk_axis.phase_error(symbols))
        return DecidedBlock(points, products, self._mean_phase(products))

    def unbiased(self, error: float) -> float:
        """Enlarge an error that was measured against decisions, as wrong ones hide part of it."""
        return error / max(self.detector_slope, MIN_ERROR_SCALE)

    def _without_outliers(self, symbols: Complex) -> Complex:
        """Return dense QAM symbols no further from an outer level than from an inner one.

        Constructive interference can move I or Q far outwards, most of all in line of sight. That
        would look like a large phase error.
        """
        if not self._modulation.needs_gain or self._modulation.order < DENSE_QAM_ORDER:
            return symbols
        limit = self._modulation.order**0.5 * self._modulation.half_distance
        return symbols.view(symbols.real.dtype).clip(-limit, limit).view(symbols.dtype)

    def _start_on_bpsk_axis(self, products: Complex) -> None:
        """Replace the fit to the reference by one along the decision axis; see bpsk_axis.py."""
        self._bpsk_axis = AxisDetector()
        self.reference_phase = axis_of_reference(products)
        in_phase = (products * np.exp(-1j * self.reference_phase.value)).real
        gain, explained = fit_reference(in_phase, np.ones_like(in_phase))
        self.gain = abs(gain) + TINY
        self.is_served = self.is_served or explained > SERVED_THRESHOLD_IN_I

    def _mean_phase(self, products: Complex) -> Estimate:
        total = complex(products.sum())
        phase = math.atan2(total.imag, total.real)
        scatter = (products.imag - phase * products.real).ravel()  # at right angles to the total
        variance = float(scatter @ scatter) / (abs(total) ** 2 + TINY) / self.detector_slope**2
        return Estimate(self.unbiased(phase), variance + 1e-12)

    def _update_gain(
        self, symbols: Complex, indices: SymbolIndices, points: Complex, slope: float
    ) -> None:
        """Take one step of recursive least squares.

        QAM uses only the I and Q components at inner levels, which constructive interference does
        not move. Decisions show only the fraction `slope` of the gain's error, so the energy that
        the error is divided by is reduced by as much.
        """
        errors = symbols - points
        self._error_energy += energy(errors)
        self._num_symbols += symbols.size
        needs_gain = self._modulation.needs_gain
        reference = self._modulation.inner_components.take(indices) if needs_gain else points
        self._gain_energy = GAIN_FORGETTING * self._gain_energy + slope * energy(reference)
        relative_error = float(np.vdot(reference, errors).real / (self._gain_energy + TINY))
        self.gain = self.gain * min(max(1 + relative_error, 0.5), 2) + TINY
