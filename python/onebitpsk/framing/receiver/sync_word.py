"""Tests for the sync word near a position, and measures timing, CFO, DC and noise from it."""

import cmath
from typing import NamedTuple

import numpy as np

from ...phy.types import Complex, Real
from ..frame import SYNC_CHIPS
from ..preamble import SEGMENT_CHIPS
from .matched_filter import MatchedFilter
from .numerics import TINY, Estimate, derotate, rotate
from .sample_buffer import SampleBuffer
from .sync_fit import SWEEP_CHIPS, SYNC_WORD, despread

# These two are for the score of SyncWord.score_and_rotation.
SEARCH_THRESHOLD = 0.215  # noise alone passes this at about one position in 1e10
DUE_THRESHOLD = 0.18  # and this, where a frame is due, once in 50,000 frames
CFO_BINS = 4 * SEGMENT_CHIPS  # of the zero-padded FFT that searches the CFO
TIMING_ITERATIONS = 3
# A sync word is where it was expected if its peak is within this many timing steps, and if the
# remaining CFO rotates half a segment by less than this many radians.
MAX_EXPECTED_TIMING_ERROR = 0.8
MAX_EXPECTED_ROTATION = 0.5
CHIP_TIMES = np.arange(float(SYNC_CHIPS))
CONSTANT_CHIPS = np.ones(SYNC_CHIPS, complex)
EARLY_ON_TIME_LATE = np.array([[-1.0], [0.0], [1.0]])


class Sync(NamedTuple):
    """What a sync word has shown. Powers are those of a chip after the matched filter."""

    position: float  # of the frame's first sample
    cfo: Estimate  # in radians per chip
    dc: complex
    signal_power: float
    noise_power: float
    isi: float  # the share of a chip's power that falls on its two neighbours


class _ChipReader:
    """Reads the 256 chips near one position, with first guesses of the DC and the CFO removed."""

    def __init__(
        self, samples: SampleBuffer, matched_filter: MatchedFilter, around: float, cfo: float
    ) -> None:
        self._samples = samples
        self.filter = matched_filter
        self.cfo = cfo
        self.origin = round(around)
        length = SYNC_CHIPS * matched_filter.spacing
        self.dc = complex(samples.take(self.origin, self.origin + length).sum()) / length
        self.timing_step = max(matched_filter.spacing / 6, 1)  # samples

    def chips(self, starts: float | Real) -> Complex:
        """Return the 256 chips from one start on, or (n, 256) for starts of the shape (n, 1)."""
        positions = starts + self.filter.spacing * CHIP_TIMES
        return self.filter.read(self._samples, positions, self.dc, self.cfo, self.origin)

    def timing_error(self, position: float) -> tuple[float, Complex]:
        """Return how far the correlation peak is after `position`, and the chips at `position`.

        The distance is in timing steps. It is the vertex of a parabola through the correlation
        one step early, on time and one step late.
        """
        chips = self.chips(position + self.timing_step * EARLY_ON_TIME_LATE)
        early, on_time, late = SYNC_WORD.correlation_magnitudes(chips)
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
    score, rotation = SYNC_WORD.score_and_rotation(chips)
    is_as_expected = (
        score > SEARCH_THRESHOLD
        and abs(timing_error) < MAX_EXPECTED_TIMING_ERROR
        and abs(rotation) < MAX_EXPECTED_ROTATION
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
    starts = reader.origin + step * np.arange(-steps_to_each_side, steps_to_each_side + 1)

    segments = despread(reader.chips(starts.astype(float)[:, None]))
    energies = (abs(segments) ** 2).sum(axis=-1, keepdims=True) + TINY
    scores = (abs(np.fft.fft(segments, CFO_BINS)) ** 2 / energies).sum(axis=1) / SYNC_CHIPS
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


def _isi(neighbour_correlations: float, signal_power: float, noise_power: float) -> float:
    """Return the power of the taps one chip early and one late, relative to the main tap.

    Noise alone adds 2 N / (256 P) to this on average. Four times that is taken off, so that noise
    is not mistaken for ISI.
    """
    signal_energy = SYNC_CHIPS * signal_power
    return neighbour_correlations / signal_energy**2 - 8 * noise_power / signal_energy


def _measure(reader: _ChipReader, position: float, chips: Complex) -> Sync:
    """Estimate everything but the timing from the `chips` at the final `position`."""
    residual_cfo = SYNC_WORD.residual_cfo(chips)
    cfo = reader.cfo + residual_cfo
    chips = derotate(chips, residual_cfo)

    # Removing the CFO has turned any DC that the first guess missed into a tone at minus the CFO.
    # Its amplitude is fitted by least squares to what the sync word does not explain.
    chips_from_origin = (position - reader.origin) / reader.filter.spacing
    tone_start = reader.filter.response(-reader.cfo) * cmath.rect(
        1, -reader.cfo * chips_from_origin
    )
    tone = rotate(CONSTANT_CHIPS, tone_start, cfo, 0)
    dc_error, fitted_energy, residual_energy, neighbours = SYNC_WORD.fit_with_tone(chips, tone)

    signal_power = fitted_energy / SYNC_CHIPS + TINY
    residual_power = residual_energy / SYNC_CHIPS + TINY
    # Each segment's gain has absorbed one of its 16 degrees of freedom.
    noise_power = residual_power * (SEGMENT_CHIPS / (SEGMENT_CHIPS - 1))
    # The fine CFO is a phase difference between two sums of 128 chips each.
    cfo_variance = 2 * noise_power / (SYNC_CHIPS * signal_power) / SWEEP_CHIPS**2
    return Sync(
        position=position,
        cfo=Estimate(cfo, cfo_variance),
        dc=reader.dc + dc_error,
        signal_power=signal_power,
        noise_power=noise_power,
        isi=_isi(neighbours, signal_power, residual_power),
    )
