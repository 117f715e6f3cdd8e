"""One payload's gain, phase error and EVM: from the reference first, and then from decisions."""

import cmath
import math

import numpy as np

from ...phy.modulation import Modulation
from ...phy.types import Complex, SymbolIndices
from .bpsk_axis import AxisDetector, axis_of_reference
from .decision_sums import GainSums, SubcarrierSums, decision_sums, gain_sums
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
    known_energy = energy(known)
    gain = complex(np.vdot(known, received)) / known_energy
    return gain, abs(gain) ** 2 * known_energy / (energy(received) + TINY)


def _component_limit(modulation: Modulation) -> float:
    """Return how large I or Q may count: no further from an outer level than from an inner one.

    Constructive interference can move I or Q far outwards, most of all in line of sight. In dense
    QAM that would look like a large phase error.
    """
    if not modulation.needs_gain or modulation.order < DENSE_QAM_ORDER:
        return math.inf
    return math.sqrt(modulation.order) * modulation.half_distance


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
        self._component_limit = _component_limit(modulation)
        known = modulation.points.take(reference)
        gain, explained = fit_reference(received, known)
        self.is_served = explained > SERVED_THRESHOLD
        self.gain = abs(gain) + TINY
        unexplained = 1 / max(explained, 1e-9) - 1  # over the signal's power
        phase_variance = unexplained / (2 * known.size) + 1e-12
        self.reference_phase = Estimate(cmath.phase(gain), phase_variance)
        self._bpsk_axis: AxisDetector | None = None
        if modulation.order == 2:
            self._start_on_bpsk_axis(received * known)

        corrected = received * cmath.rect(1 / self.gain, -self.reference_phase.value)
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
        self._update_gain(gain_sums(corrected, reference, modulation), known.size, slope=1)

    @property
    def evm(self) -> float:
        """The root mean square distance of the corrected symbols from their decisions."""
        return math.sqrt(self._error_energy / self._num_symbols)

    def decide(self, symbols: Complex) -> tuple[Estimate, SubcarrierSums]:
        """Decide on a block of corrected symbols, and update the gain.

        Return the block's phase error, and with OFDM the sums for each subcarrier.
        """
        limit = self._component_limit
        sums, total, scatter, by_subcarrier = decision_sums(symbols, self._modulation, limit)
        self._update_gain(sums, symbols.size, slope=self.detector_slope)
        if self._bpsk_axis:
            return self._bpsk_axis.phase_error(symbols), by_subcarrier
        variance = scatter / (abs(total) ** 2 + TINY) / self.detector_slope**2
        return Estimate(self.unbiased(cmath.phase(total)), variance + 1e-12), by_subcarrier

    def unbiased(self, error: float) -> float:
        """Enlarge an error that was measured against decisions, as wrong ones hide part of it."""
        return error / max(self.detector_slope, MIN_ERROR_SCALE)

    def _start_on_bpsk_axis(self, products: Complex) -> None:
        """Replace the fit to the reference by one along the decision axis; see bpsk_axis.py."""
        self._bpsk_axis = AxisDetector()
        self.reference_phase = axis_of_reference(products)
        in_phase = (products * np.exp(-1j * self.reference_phase.value)).real
        gain, explained = fit_reference(in_phase, np.ones_like(in_phase))
        self.gain = abs(gain) + TINY
        self.is_served = self.is_served or explained > SERVED_THRESHOLD_IN_I

    def _update_gain(self, sums: GainSums, num_symbols: int, slope: float) -> None:
        """Take one step of recursive least squares.

        QAM uses only the I and Q components at inner levels, which constructive interference does
        not move. Decisions show only the fraction `slope` of the gain's error, so the energy that
        the error is divided by is reduced by as much.
        """
        error_energy, reference_energy, correlation = sums
        self._error_energy += error_energy
        self._num_symbols += num_symbols
        self._gain_energy = GAIN_FORGETTING * self._gain_energy + slope * reference_energy
        relative_error = correlation / (self._gain_energy + TINY)
        self.gain = self.gain * min(max(1 + relative_error, 0.5), 2) + TINY
