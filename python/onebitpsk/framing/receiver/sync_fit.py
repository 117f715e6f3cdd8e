"""Fits the sync word to 256 received chips.

The user receives chip t as

    r[t] = g[segment of t] c[t] exp(j w t) + dc + noise,

where c is the known sequence and w the CFO. Each segment of 16 chips comes on another beam, so its
gain g is unknown. Chips are therefore added coherently within a segment, and segments by power.
"""

import numpy as np

from ...phy.kernels import with_kernel
from ...phy.types import Complex
from ..frame import SYNC_CHIPS
from ..preamble import BEAMS_PER_SWEEP, SEGMENT_CHIPS, SYNC_SEGMENTS
from ..sequences import SYNC_SEQUENCE
from .numerics import TINY, derotate, energy, phase_advance

HALF_SEGMENT = SEGMENT_CHIPS // 2
SWEEP_CHIPS = BEAMS_PER_SWEEP * SEGMENT_CHIPS  # from a segment to the next on the same beam


def despread(chips: Complex) -> Complex:
    """Remove the sequence from (..., 256) chips, and return (..., segments, chips of a segment)."""
    return (chips * SYNC_SEQUENCE.conj()).reshape(*chips.shape[:-1], -1, SEGMENT_CHIPS)


def _segment_sums(chips: Complex) -> Complex:
    return despread(chips).sum(axis=-1)


def _half_segment_rotation(chips: Complex) -> float:
    """Return the phase from the first half of each segment to the second, in radians."""
    halves = despread(chips).reshape(-1, 2, HALF_SEGMENT).sum(axis=-1)
    return phase_advance(halves[:, 0], halves[:, 1])


def _fit(chips: Complex) -> tuple[Complex, Complex]:
    """Return the least-squares fit of the sequence with a gain for each segment, and the rest."""
    gains = _segment_sums(chips) / SEGMENT_CHIPS
    fitted = gains.repeat(SEGMENT_CHIPS) * SYNC_SEQUENCE
    return fitted, chips - fitted


class SyncWord:
    """The measurements on a sync word. It has no state; SYNC_WORD is its one instance."""

    def correlation_magnitudes(self, candidates: Complex) -> list[float]:
        """Return the magnitude of the correlation with each row of chips."""
        return list(np.linalg.norm(_segment_sums(candidates), axis=-1).tolist())

    def score_and_rotation(self, chips: Complex) -> tuple[float, float]:
        """Return the score, and the phase by which the CFO rotates half a segment.

        The score is the share of a segment's energy that matches the sequence, averaged over the
        segments. It is 1 without noise, and 1/16 on average for noise alone.
        """
        energies = (abs(despread(chips)) ** 2).sum(axis=-1) + TINY
        matches = abs(_segment_sums(chips)) ** 2 / energies
        return float(matches.sum()) / SYNC_CHIPS, _half_segment_rotation(chips)

    def beam_gains(self, chips: Complex) -> Complex:
        """Return the complex gain of each of the eight beams, summed over its two segments."""
        return _segment_sums(chips).reshape(SYNC_SEGMENTS).sum(axis=1).ravel()

    def residual_cfo(self, chips: Complex) -> float:
        """Return the CFO that is left in the chips, in radians per chip.

        The halves of each segment, 8 chips apart, give a coarse value. The two segments of each
        beam, 64 chips apart, then give one that is eight times as fine but ambiguous by itself.
        """
        coarse = _half_segment_rotation(chips) / HALF_SEGMENT
        gains = _segment_sums(derotate(chips, coarse)).reshape(SYNC_SEGMENTS)
        return coarse + phase_advance(gains[:, 0], gains[:, 1]) / SWEEP_CHIPS

    def fit_with_tone(self, chips: Complex, tone: Complex) -> tuple[complex, float, float, float]:
        """Fit the sync word and a multiple of `tone` together, by least squares.

        Return that multiple; the energy of the fitted sync word; that of the residual; and the sum
        of their squared correlations at a lag of one chip early and one chip late.
        """
        _, tone_residual = _fit(tone)
        _, chip_residual = _fit(chips)
        amplitude = complex(np.vdot(tone_residual, chip_residual)) / (energy(tone_residual) + TINY)
        fitted, residual = _fit(chips - amplitude * tone)
        early = abs(np.vdot(fitted[1:], residual[:-1])) ** 2
        late = abs(np.vdot(fitted[:-1], residual[1:])) ** 2
        return amplitude, energy(fitted), energy(residual), float(early + late)


SYNC_WORD = with_kernel(SYNC_SEQUENCE, SEGMENT_CHIPS, BEAMS_PER_SWEEP, TINY)(SyncWord)()
