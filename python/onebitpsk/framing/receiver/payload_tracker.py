"""The gain and phase of the payloads, which both demodulators follow in the same way."""

import math

import numpy as np

from ...phy.modulation import Modulation
from ...phy.types import Complex
from ..frame import Frame, indices_per_symbol
from .decisions import DecisionDirectedEstimator
from .numerics import Estimate
from .references import References
from .sinr import detector_slope, inverse_sinr
from .tracking import KalmanTracker

GATE_SIGMAS = 4  # two estimates of the CFO that differ by this much do not describe the same thing
MAX_TRACKED_WEIGHT = 100  # of the last payload's CFO, against that of a preamble
MAX_SINR_SYMBOLS = 2**17  # the SINR is estimated from the start of a longer payload


def combine_cfo(preamble: Estimate, tracked: Estimate) -> Estimate:
    """Return the inverse-variance mean of two estimates of the CFO.

    If they differ by GATE_SIGMAS or more, the tracker has slipped, and `preamble` is returned.
    """
    tracked_variance = tracked.variance + preamble.variance / MAX_TRACKED_WEIGHT
    total_variance = tracked_variance + preamble.variance
    innovation = tracked.value - preamble.value
    if innovation**2 >= GATE_SIGMAS**2 * total_variance:
        return preamble
    weight = preamble.variance / total_variance
    return Estimate(preamble.value + weight * innovation, weight * tracked_variance)


class PayloadTracker:
    """The state of the carrier and of the gain, within a payload and from one to the next.

    The CFO is removed in two parts. `coarse_cfo`, in radians per sample, is set by the demodulator
    for each frame and is removed from the samples. The Kalman filter `phase` follows the phase that
    is left in the symbols; its rate is the residual CFO, in radians per symbol.
    """

    def __init__(
        self, frame: Frame, references: References, symbol_samples: int, noise_scale: float
    ) -> None:
        self.references = references
        self._frame_length = frame.length
        self._num_subcarriers = indices_per_symbol(frame)
        self._symbol_samples = symbol_samples
        self.coarse_cfo = 0.0
        self.phase = KalmanTracker(noise_scale)
        self.is_served = False
        self.decisions: DecisionDirectedEstimator  # of the present frame
        self.received_reference: Complex
        self._inverse_sinr = 0.0  # of the last payload that was ours
        self._tracked_cfo: Estimate | None = None  # in radians per sample, from the last frame

    @property
    def modulation(self) -> Modulation:
        """That of the present frame."""
        return self.references.current.modulation

    @property
    def cfo_cycles(self) -> float:
        """The whole CFO, in cycles per sample."""
        return (self.coarse_cfo + self.phase.rate / self._symbol_samples) / (2 * np.pi)

    @property
    def sinr_db(self) -> float:
        """The SINR of the last payload that was precoded for this user."""
        return -10 * math.log10(self._inverse_sinr + 1e-10)

    @property
    def previous_detector_slope(self) -> float:
        """The decision-directed detector's slope on that payload; 0 if there has been none."""
        return detector_slope(self._inverse_sinr, self.modulation) if self._inverse_sinr > 0 else 0

    def with_tracked_cfo(self, residual: Estimate) -> Estimate:
        """Refine a preamble's residual CFO, in radians per symbol, by that of the last payload."""
        if self._tracked_cfo is None:
            return residual
        tracked_residual = Estimate(
            (self._tracked_cfo.value - self.coarse_cfo) * self._symbol_samples,
            self._tracked_cfo.variance * self._symbol_samples**2,
        )
        return combine_cfo(residual, tracked_residual)

    def start_frame(self, received_reference: Complex, noise_power: float) -> None:
        self.received_reference = received_reference
        known = self.references.current.indices
        self.decisions = DecisionDirectedEstimator(
            received_reference, known, self.modulation, noise_power, self._inverse_sinr
        )
        self.is_served = self.decisions.is_served

    def end_frame(self, payload: Complex | None) -> None:
        """Keep the SINR and the CFO of a payload that was ours, for the next frame."""
        self._tracked_cfo = None
        if payload is not None and self.is_served:
            self._inverse_sinr = inverse_sinr(
                payload[:MAX_SINR_SYMBOLS], self.modulation, self._num_subcarriers
            )
            variance = self.phase.rate_variance(self._frame_length) / self._symbol_samples**2
            self._tracked_cfo = Estimate(2 * np.pi * self.cfo_cycles, variance)
