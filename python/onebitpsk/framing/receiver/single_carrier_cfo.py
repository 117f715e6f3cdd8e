"""Refines the CFO of a single-carrier frame beyond what its sync word gave.

Each estimator measures the phase p by which a known signal has advanced over a lag of L symbols,
and takes p / L as the CFO. A longer lag is finer, but is ambiguous beyond +-pi / L. So they run
from the shortest lag to the longest, and each starts from the result before it.

    sync word            64 symbols, in sync_word.py
    pilot repeats        P symbols, averaged over all repeats
    sync word to pilots  half the preamble
    the last payload     its tracked frequency, in payload_tracker.py
    frame to frame       a whole frame; used only if that payload could not be tracked

All values are what is left after the sync word's CFO, in radians per symbol.
"""

import cmath
from typing import NamedTuple

import numpy as np

from ...phy.types import Complex
from ..frame import SYNC_CHIPS, Frame, pilots_per_repeat
from .channel_estimation import separate_antennas
from .numerics import TINY, Estimate, derotate, energy, phase_advance, rotate
from .sync_fit import SYNC_WORD
from .sync_word import Sync
from .tracking import PHASE_NOISE

PILOT_GATE_SIGMAS = 3
# A lag is used only if the estimate so far predicts the phase over it to this variance, in rad^2.
# The limit between frames is looser, because it is the last resort where decisions fail.
MAX_PREAMBLE_PHASE_VARIANCE = 0.5
MAX_FRAME_PHASE_VARIANCE = 4
MIN_BEAM_CORRELATION = 0.5  # squared, between two frames; below it the channel itself has changed
MAX_FRAME_SLIP = 2  # symbols by which two sync words may be more or less than a frame apart
STEADY_PHASE = 0.5  # radians by which a steady carrier's advance may change from frame to frame


def channel_vector(frame: Frame, preamble: Complex) -> Complex:
    """Return the channel, (Nt,), that a received preamble shows once its CFO is removed."""
    return separate_antennas(frame, preamble[SYNC_CHIPS:].reshape(frame.pilot_repeats, -1))


def from_pilot_repeats(frame: Frame, pilots: Complex, sync: Sync) -> Estimate:
    """Correlate each repeat of the pilots with the next, and weigh that against the sync word.

    With R repeats of P pilots, and r the noise power over the energy of one repeat, the phase has
    the variance r / (R - 1)^2 + P r^2 / (2 (R - 1)). The first term is signal times noise, which
    cancels in all but the first and last repeat. The second is noise times noise.
    """
    prior = Estimate(0, sync.cfo.variance)
    pairs = frame.pilot_repeats - 1
    if pairs == 0:
        return prior
    lag = pilots_per_repeat(frame)
    earlier, later = pilots[:-lag], pilots[lag:]
    correlation = complex(np.vdot(earlier, later))
    repeat_energy = abs(correlation) / pairs
    ratio = sync.noise_power / (repeat_energy + TINY)
    variance = (ratio / pairs**2 + lag * ratio**2 / (2 * pairs)) / lag**2
    measured = cmath.phase(correlation) / lag
    # An interfering tone also repeats, and would give its own frequency.
    if measured**2 > PILOT_GATE_SIGMAS**2 * (prior.variance + variance):
        return prior
    weight = prior.variance / (prior.variance + variance + TINY)
    return Estimate(weight * measured, prior.variance * (1 - weight))


def from_sync_word_to_pilots(
    frame: Frame, preamble: Complex, sent_sync_word: Complex, sync: Sync, prior: Estimate
) -> Estimate:
    """Predict the sync word from the channel that the pilots show, and compare their phases.

    `sent_sync_word` holds the DAC levels, (256, Nt). The middles of the sync word and of the pilots
    lie half a preamble apart. The phase has the variance (1 / 256 + 1 / pilots) / SNR, plus the
    oscillators' phase noise over that lag.
    """
    lag = len(preamble) / 2
    if not prior.variance * lag**2 < MAX_PREAMBLE_PHASE_VARIANCE:
        return prior
    preamble = derotate(preamble, prior.value)
    predicted = sent_sync_word @ channel_vector(frame, preamble)
    measured = -phase_advance(predicted, preamble[:SYNC_CHIPS]) / lag  # the sync word is earlier
    num_pilots = len(preamble) - SYNC_CHIPS
    phase_variance = sync.noise_power / sync.signal_power * (1 / SYNC_CHIPS + 1 / num_pilots)
    variance = (phase_variance + PHASE_NOISE * lag) / lag**2
    weight = prior.variance / (prior.variance + variance)
    return Estimate(prior.value + weight * measured, prior.variance * (1 - weight))


class _SyncWordPhases(NamedTuple):
    position: float
    beam_gains: Complex  # with the carrier's phase in the middle of the sync word


class FrameToFrameCfo:
    """Measures the phase by which the beams' gains have advanced since the last sync word.

    It needs no decisions, so it works at any SINR, but it is right only if the carrier is steady.
    `is_steady` is false until there is a result, and then whenever the last two results disagreed.
    Frames that cannot be compared leave it as it is.
    """

    def __init__(self, frame: Frame, samples_per_symbol: int) -> None:
        self._frame_length = frame.length
        self._samples_per_symbol = samples_per_symbol
        self._previous: _SyncWordPhases | None = None
        self._previous_cfo: float | None = None  # the whole CFO
        self.is_steady = False

    def measure(
        self, position: float, chips: Complex, sync_cfo: float, prior: Estimate, rate_noise: float
    ) -> Estimate | None:
        """Return the refined residual CFO, or None if the last frame cannot be compared.

        `chips` is the sync word at `position`, without `sync_cfo` in radians per symbol. Noise
        hardly matters over so long a lag. The variance is that of the oscillators' phase noise and
        of the `rate_noise` of their frequency, as in KalmanTracker.
        """
        cfo = sync_cfo + prior.value
        # Derotation refers the phase to the first chip. In the middle, an error of the CFO cancels.
        gains = SYNC_WORD.beam_gains(
            rotate(chips, cmath.rect(1, cfo * SYNC_CHIPS / 2), prior.value, 0)
        )
        previous = self._previous
        self._previous = _SyncWordPhases(position, gains)
        if previous is None:
            return None

        lag = (position - previous.position) / self._samples_per_symbol
        correlation = complex(np.vdot(previous.beam_gains, gains))
        needed = MIN_BEAM_CORRELATION * energy(gains) * energy(previous.beam_gains)
        is_comparable = (
            abs(correlation) ** 2 > needed
            and abs(lag - self._frame_length) <= MAX_FRAME_SLIP
            and prior.variance * lag**2 <= MAX_FRAME_PHASE_VARIANCE
        )
        if not is_comparable:
            return None

        correction = cmath.phase(correlation * cmath.rect(1, -cfo * lag)) / lag
        cfo += correction
        self.is_steady = (
            self._previous_cfo is None or abs(cfo - self._previous_cfo) * lag < STEADY_PHASE
        )
        self._previous_cfo = cfo
        variance = PHASE_NOISE / lag + rate_noise * lag / 3
        return Estimate(prior.value + correction, min(prior.variance, variance))
