"""Tests for the sync word near a position, and measures timing, CFO, DC and noise from it.

The user receives chip t as

    r[t] = g[segment of t] c[t] exp(j w t) + dc + noise,

where c is the known sequence and w the CFO. Each segment of 16 chips comes on another beam, so its
gain g is unknown. Chips are therefore added coherently within a segment, and segments by power.
"""

from typing import Any, NamedTuple

import numpy as np

from ...phy.types import Complex
from ..frame import SYNC_CHIPS
from ..preamble import BEAMS_PER_SWEEP, SEGMENT_CHIPS, SYNC_SEGMENTS
from ..sequences import SYNC_SEQUENCE
from .matched_filter import MatchedFilter
from .numerics import TINY, Estimate, derotate, energy, phase_advance
from .sample_buffer import SampleBuffer

# The score is the share of a segment's energy that matches the sequence, averaged over the
# segments. It is 1 without noise, and 1/16 on average for noise alone.
SEARCH_THRESHOLD = 0.215  # noise alone passes this at about one position in 1e10
DUE_THRESHOLD = 0.18  # and this, where a frame is due, once in 50,000 frames
CFO_BINS = 4 * SEGMENT_CHIPS  # of the zero-padded FFT that searches the CFO
TIMING_ITERATIONS = 3
# A sync word is where it was expected if its peak is within this many timing steps, and if the
# remaining CFO rotates half a segment by less than this many radians.
MAX_EXPECTED_TIMING_ERROR = 0.8
MAX_EXPECTED_ROTATION = 0.5
HALF_SEGMENT = SEGMENT_CHIPS // 2
SWEEP_CHIPS = BEAMS_PER_SWEEP * SEGMENT_CHIPS  # from a segment to the next on the same beam
CHIP_TIMES = np.arange(SYNC_CHIPS)


class Sync(NamedTuple):
    """What a sync word has shown. Powers are those of a chip after the matched filter."""

    position: float  # of the frame's first sample
    cfo: Estimate  # in radians per chip
    dc: complex
    signal_power: float
    noise_power: float
    isi: float  # the share of a chip's power that falls on its two neighbours


def _despread(chips: Complex) -> Complex:
    """Remove the sequence from (..., 256) chips, and return (..., segments, chips of a segment)."""
    return (chips * SYNC_SEQUENCE.conj()).reshape(*chips.shape[:-1], -1, SEGMENT_CHIPS)


def _segment_sums(chips: Complex) -> Complex:
    return _despread(chips).sum(axis=-1)


def _half_segment_rotation(despread: Complex) -> float:
    """Return the phase from the first half of each segment to the second, in radians."""
    halves = despread.reshape(-1, 2, HALF_SEGMENT).sum(axis=-1)
    return phase_advance(halves[:, 0], halves[:, 1])


def beam_gains(chips: Complex) -> Complex:
    """Return the complex gain of each of the eight beams, summed over its two segments."""
    return _segment_sums(chips).reshape(SYNC_SEGMENTS).sum(axis=1).ravel()


class _ChipReader:
    """Reads the 256 chips near one position, with first guesses of the DC and the CFO removed."""

    def __init__(
        self, samples: SampleBuffer, matched_filter: MatchedFilter, around: float, cfo: float
    ) -> None:
        self._samples = samples
        self.filter = matched_filter
        self.cfo = cfo
        self.origin = round(around)
        stop = self.origin + SYNC_CHIPS * matched_filter.spacing
        self.dc = complex(samples.take(self.origin, stop).mean())
        self.timing_step = max(matched_filter.spacing / 6, 1)  # samples

    def chips(self, starts: Any) -> Complex:
        """Return (..., 256) for a sync word that begins at each of `starts`."""
        positions = np.add.outer(starts, self.filter.spacing * CHIP_TIMES)
        return self.filter.read(self._samples, positions, self.dc, self.cfo, self.origin)

    def timing_error(self, position: float) -> tuple[float, Complex]:
        """Return how far the correlation peak is after `position`, and the chips at `position`.

        The distance is in timing steps. It is the vertex of a parabola through the correlation
        one step early, on time and one step late.
        """
        chips = self.chips(position + self.timing_step * np.arange(-1, 2))
        early, on_time, late = np.linalg.norm(_segment_sums(chips), axis=-1).tolist()
        curvature = max(2 * on_time - early - late, TINY)
        return (late - early) / (2 * curvature), chips[1]


def confirm(
    samples: SampleBuffer, matched_filter: MatchedFilter, position: float, cfo: float
) -> Sync | None:
    """Return the sync word of a frame that is due at `position`, with about the last frame's `cfo`.

    That is cheap if it is strong and just as expected. Otherwise it falls back on `acquire`.
    """
    reader = _ChipReader(samples, matched_filter, position, cfo)
    is_oversampled = matched_filter.spacing > 1
    start = position if is_oversampled else reader.origin
    timing_error, chips = reader.timing_error(start)
    despread = _despread(chips)
    matches = abs(despread.sum(axis=-1)) ** 2 / ((abs(despread) ** 2).sum(axis=-1) + TINY)
    is_as_expected = (
        matches.mean() / SEGMENT_CHIPS > SEARCH_THRESHOLD
        and abs(timing_error) < MAX_EXPECTED_TIMING_ERROR
        and abs(_half_segment_rotation(despread)) < MAX_EXPECTED_ROTATION
    )
    if not is_as_expected:
        return acquire(samples, matched_filter, position, cfo, DUE_THRESHOLD)
    if is_oversampled:
        start += reader.timing_step * timing_error
        chips = reader.chips(start)
    return _measure(reader, start, chips)


def acquire(
    samples: SampleBuffer,
    matched_filter: MatchedFilter,
    around: float,
    cfo_guess: float,
    threshold: float,
) -> Sync | None:
    """Return the sync word within a chip of `around`, if its score reaches `threshold`.

    It searches a grid of positions, about a quarter chip apart, and of all CFOs. An FFT over each
    despread segment gives the score at every CFO at once.
    """
    reader = _ChipReader(samples, matched_filter, around, cfo_guess)
    spacing = matched_filter.spacing
    step = max(spacing // 4, 1)
    steps_to_each_side = spacing // step + 1
    starts = reader.origin + step * np.arange(-steps_to_each_side, steps_to_each_side + 1.0)

    despread = _despread(reader.chips(starts))
    energies = (abs(despread) ** 2).sum(axis=-1, keepdims=True) + TINY
    scores = (abs(np.fft.fft(despread, CFO_BINS)) ** 2 / energies).sum(axis=1) / SYNC_CHIPS
    best_start, best_bin = np.unravel_index(scores.argmax(), scores.shape)
    # A best score at the grid's edge is the flank of a peak that lies outside it.
    if scores.max() < threshold or best_start in (0, len(starts) - 1):
        return None

    reader.cfo += 2 * np.pi * float(np.fft.fftfreq(CFO_BINS, 1.0)[best_bin])
    position = float(starts[best_start])
    if spacing > 1:
        for _ in range(TIMING_ITERATIONS):
            timing_error, _ = reader.timing_error(position)
            position += reader.timing_step * min(max(timing_error, -1), 1)
    return _measure(reader, position, reader.chips(position))


def _residual_cfo(chips: Complex) -> float:
    """Return the CFO that is left in the chips, in radians per chip.

    The halves of each segment, 8 chips apart, give a coarse value. The two segments of each beam,
    64 chips apart, then give one that is eight times as fine but would be ambiguous by itself.
    """
    coarse = _half_segment_rotation(_despread(chips)) / HALF_SEGMENT
    gains = _segment_sums(derotate(chips, coarse)).reshape(SYNC_SEGMENTS)
    return coarse + phase_advance(gains[:, 0], gains[:, 1]) / SWEEP_CHIPS


def _fit_sync_word(chips: Complex) -> tuple[Complex, Complex]:
    """Return the least-squares fit of the sequence with a gain for each segment, and the rest."""
    gains = _segment_sums(chips) / SEGMENT_CHIPS
    fitted = gains.repeat(SEGMENT_CHIPS) * SYNC_SEQUENCE
    return fitted, chips - fitted


def _isi(fitted: Complex, residual: Complex, signal_power: float, noise_power: float) -> float:
    """Return the power of the taps one chip early and one late, relative to the main tap.

    Noise alone adds 2 N / (256 P) to this on average. Four times that is taken off, so that noise
    is not mistaken for ISI.
    """
    early = abs(np.vdot(fitted[1:], residual[:-1])) ** 2
    late = abs(np.vdot(fitted[:-1], residual[1:])) ** 2
    signal_energy = SYNC_CHIPS * signal_power
    return float(early + late) / signal_energy**2 - 8 * noise_power / signal_energy


def _measure(reader: _ChipReader, position: float, chips: Complex) -> Sync:
    """Estimate everything but the timing from the `chips` at the final `position`."""
    residual_cfo = _residual_cfo(chips)
    cfo = reader.cfo + residual_cfo
    chips = derotate(chips, residual_cfo)

    # Removing the CFO has turned any DC that the first guess missed into a tone at minus the CFO.
    # Its amplitude is fitted by least squares to what the sync word does not explain.
    chips_from_origin = (position - reader.origin) / reader.filter.spacing
    tone_phases = reader.cfo * chips_from_origin + cfo * CHIP_TIMES
    tone = reader.filter.response(-reader.cfo) * np.exp(-1j * tone_phases)
    _, tone_residual = _fit_sync_word(tone)
    _, chip_residual = _fit_sync_word(chips)
    dc_error = np.vdot(tone_residual, chip_residual) / (energy(tone_residual) + TINY)

    fitted, residual = _fit_sync_word(chips - dc_error * tone)
    signal_power = energy(fitted) / SYNC_CHIPS + TINY
    residual_power = energy(residual) / SYNC_CHIPS + TINY
    # Each segment's gain has absorbed one of its 16 degrees of freedom.
    noise_power = residual_power * (SEGMENT_CHIPS / (SEGMENT_CHIPS - 1))
    # The fine CFO is a phase difference between two sums of 128 chips each.
    cfo_variance = 2 * noise_power / (SYNC_CHIPS * signal_power) / SWEEP_CHIPS**2
    return Sync(
        position=position,
        cfo=Estimate(cfo, cfo_variance),
        dc=reader.dc + complex(dc_error),
        signal_power=signal_power,
        noise_power=noise_power,
        isi=_isi(fitted, residual, signal_power, residual_power),
    )
