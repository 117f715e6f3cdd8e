"""Demodulates an OFDM frame."""

import cmath
from typing import NamedTuple

import numpy as np

from ...phy.kernels import with_kernel
from ...phy.ofdm import Ofdm
from ...phy.types import Complex, Real
from ..frame import Frame, num_taps, payload_start, preamble_length
from ..sequences import POWERS_OF_J, scrambling_exponents
from .equalizer import OneTapEqualizer
from .matched_filter import MatchedFilter
from .numerics import TINY, Estimate, energy, joined, to_single_precision
from .ofdm_sounding import OfdmSounder
from .payload_tracker import PayloadTracker
from .references import Reference, References
from .sample_buffer import SampleBuffer, cut_windows
from .sync_word import Sync
from .tracking import MAX_CLOCK_OFFSET, KalmanTracker

SHORTEST_BLOCK, LONGEST_BLOCK = 2, 12  # OFDM symbols between two updates of the trackers
PHASE_NOISE_SCALE = 10  # for an OFDM symbol, against a symbol of a single carrier
CLOCK_OFFSET_VARIANCE = (5e-5) ** 2  # before any is measured: 50 ppm
DELAY_STEPS = 16  # in one sample, when the delay of the reference is searched


class _Match(NamedTuple):
    delay: float  # in samples
    explained: float  # the share of the received power


@with_kernel()
def _corrected_subcarriers(
    bins: Complex, correction: Complex, delay: float, gain: complex, rate: float, first_symbol: int
) -> Complex:
    """Return the occupied subcarriers of (symbols, N), times the equaliser's `correction`.

    A `delay` in samples is removed too, and symbol t is multiplied by gain exp(-j rate t).
    """
    num_symbols, fft_length = bins.shape
    subcarriers = Ofdm(fft_length, len(correction), 0).subcarriers
    by_subcarrier = correction * np.exp(2j * np.pi * delay / fft_length * subcarriers)
    by_symbol = gain * np.exp(-1j * rate * (first_symbol + np.arange(num_symbols)))
    return bins.take(subcarriers, axis=1) * (by_symbol[:, None] * by_subcarrier)


@with_kernel(TINY)
def _delay_error(correlations: Complex, frequencies: Real) -> float:
    """Return the delay, in samples, from a weighted fit of the phase's slope over frequency."""
    total = correlations.sum()
    # Each is the subcarrier's magnitude times its small angle from the common phase.
    weighted_phases = (correlations * total.conjugate()).imag / (abs(total) + TINY)
    weight = frequencies**2 @ abs(correlations) + TINY
    return float(-frequencies @ weighted_phases / weight)


class OfdmDemodulator:
    """The demodulator of OFDM frames.

    The precoder has made the subcarriers alike, so only a gain, a phase and a delay are left.
    Subcarrier k of symbol t arrives as

        y = gain exp(j phase(t)) exp(-j 2 pi k delay(t) / N) s + noise.

    The demodulation reference gives the first values. Decisions then follow the gain, and drive
    one Kalman filter for the phase and one for the delay, which drifts with the sampling clock.
    Their time counts OFDM symbols from the start of the frame. They are updated once per block of
    symbols. The blocks' lengths adapt, but do not depend on how the input is split into calls.
    """

    def __init__(
        self,
        frame: Frame,
        grid: Ofdm,
        user: int,
        references: References,
        samples: SampleBuffer,
        chip_filter: MatchedFilter,
    ) -> None:
        self._frame = frame
        self._grid = grid
        self._samples = samples
        # The FFT windows may lie a few chips after the sync word's timing.
        self.margin = chip_filter.samples_before + 4 * chip_filter.spacing + 2
        self._window_starts = grid.prefix_length + grid.length * np.arange(frame.length, dtype="i")
        self._fft_scale = grid.fft_length**-0.5
        reach = num_taps(grid) * DELAY_STEPS
        self._delay_steps = np.arange(-reach, reach)
        self._subcarriers = grid.subcarriers
        self._frequencies = 2 * np.pi * grid.subcarriers / grid.fft_length  # radians per sample
        # The variance of a common phase, divided by this, is that of a delay from the same symbols.
        self._mean_square_frequency = float(np.mean(self._frequencies**2))
        self._bpsk_descrambling = POWERS_OF_J[scrambling_exponents(frame, user, order=2)].conj()
        self._descrambling = POWERS_OF_J[scrambling_exponents(frame, user, order=4)].conj()
        self._sounder = OfdmSounder(frame, grid, samples)
        self._equalizer = OneTapEqualizer(grid.occupied)
        self.tracker = PayloadTracker(frame, references, grid.length, PHASE_NOISE_SCALE)
        # It follows the change of the delay since this frame's reference, in samples.
        self._delay_tracker = KalmanTracker()

        # These belong to the present frame.
        self._origin = 0
        self._reference_delay = 0.0
        self.symbols_left = 0
        self._block = range(0)  # the payload's symbols that share the next update
        self._block_symbols: list[Complex] = []

    @property
    def noise_power(self) -> float:
        return self._sounder.dc_and_noise.noise_power

    @property
    def clock_offset(self) -> float:
        return self._delay_tracker.rate / self._grid.length

    def start_frame(self, sync: Sync) -> Complex:
        frame, tracker = self._frame, self.tracker
        sounding = self._sounder.sound(sync)
        self._origin = sounding.origin
        tracker.coarse_cfo = sounding.cfo

        symbols = range(preamble_length(frame), payload_start(frame))
        bins = self._read_bins(symbols, window_shift=0)
        reference = self._fft_scale * bins.take(self._subcarriers, axis=1)
        self._reference_delay = self._find_reference(reference).delay
        reference = reference * np.exp(1j * self._frequencies * self._reference_delay)
        tracker.start_frame(reference.ravel(), self.noise_power)
        self._start_trackers(symbols)

        self.symbols_left = frame.length - symbols.stop
        self._block = range(1)
        self._block_symbols = []
        return sounding.taps

    def read_payload(self) -> Complex:
        first_index = self._frame.payload_length - self.symbols_left * self._grid.occupied
        pieces = []
        while self.symbols_left and (symbols := self._continue_block()) is not None:
            pieces.append(symbols.ravel())
        scrambled = joined(pieces)
        is_bpsk = self.tracker.modulation.order == 2
        descrambling = self._bpsk_descrambling if is_bpsk else self._descrambling
        return to_single_precision(scrambled * descrambling[first_index:][: len(scrambled)])

    def _read_bins(self, symbols: range, window_shift: int) -> Complex:
        """Return the FFTs of these symbols, (symbols, N), without DC and coarse CFO."""
        grid = self._grid
        starts = self._window_starts[symbols.start : symbols.stop] + window_shift
        dc, cfo = self._sounder.dc_and_noise.dc, self.tracker.coarse_cfo
        windows = cut_windows(self._samples, self._origin, starts, grid.fft_length, dc, cfo)
        return np.fft.fft(windows)

    def _find_reference(self, reference: Complex) -> _Match:
        """Tell the modulation from the received reference, and return how its points match."""
        matches: dict[int, _Match] = {}

        def explained(candidate: Reference) -> float:
            order = candidate.modulation.order
            if order not in matches:
                matches[order] = self._match(reference, candidate.points)
            return matches[order].explained

        references = self.tracker.references
        references.detect(explained)
        found = matches.get(references.current.modulation.order)
        return found or self._match(reference, references.current.points)

    def _match(self, reference: Complex, known: Complex) -> _Match:
        """Find the peak of the impulse response from the known points to the received reference."""
        response = np.zeros(DELAY_STEPS * self._grid.fft_length, complex)
        response[self._subcarriers] = (reference * known.reshape(reference.shape).conj()).sum(0)
        correlations = abs(np.fft.ifft(response, norm="forward").take(self._delay_steps))
        peak = correlations.argmax()
        explained = float(correlations[peak]) ** 2 / (energy(known) * energy(reference) + TINY)
        return _Match(int(self._delay_steps[peak]) / DELAY_STEPS, explained)

    def _start_trackers(self, reference_symbols: range) -> None:
        middle = (reference_symbols.start + reference_symbols.stop - 1) / 2
        phase = self.tracker.decisions.reference_phase
        # The variance of the pilots' CFO is bounded by that of a least-squares slope over the T
        # symbols of the preamble, 12 s^2 / T^2, where s^2 is the variance of the reference's phase.
        cfo_variance = 12 * phase.variance / (reference_symbols.start**2 + 1)
        residual_cfo = self.tracker.with_tracked_cfo(Estimate(0, cfo_variance))
        self.tracker.phase.start(middle, phase, residual_cfo)
        delay_variance = phase.variance / self._mean_square_frequency + DELAY_STEPS**-2
        delay_rate_variance = CLOCK_OFFSET_VARIANCE * self._grid.length**2
        self._delay_tracker.start(
            middle, Estimate(0, delay_variance), Estimate(0, delay_rate_variance)
        )

    def _continue_block(self) -> Complex | None:
        """Return the corrected symbols of the present block that have newly come, if any."""
        frame, grid, tracker = self._frame, self._grid, self.tracker
        block_stop = payload_start(frame) + self._block.stop
        block_middle = payload_start(frame) + (self._block.start + self._block.stop - 1) / 2
        max_change = 1 + MAX_CLOCK_OFFSET * block_middle * grid.length
        delay_change = min(max(self._delay_tracker.at(block_middle), -max_change), max_change)
        # Whole samples of the change move the FFT window, and the rest is a phase ramp.
        window_shift = round(delay_change)
        arrived = (self._samples.end - self._origin - window_shift) // grid.length
        symbols = range(frame.length - self.symbols_left, min(block_stop, arrived, frame.length))
        if not symbols:
            return None

        delay = self._reference_delay + delay_change - window_shift
        gain = cmath.rect(self._fft_scale / tracker.decisions.gain, -tracker.phase.at(0))
        corrected = _corrected_subcarriers(
            self._read_bins(symbols, window_shift),
            self._equalizer.correction,
            delay,
            gain,
            tracker.phase.rate,
            symbols.start,
        )
        self._block_symbols.append(corrected)
        self.symbols_left -= len(symbols)
        if symbols.stop == block_stop:
            self._finish_block(block_middle)
        return corrected

    def _finish_block(self, time: float) -> None:
        tracker = self.tracker
        symbols = joined(self._block_symbols)
        phase_error, by_subcarrier = tracker.decisions.decide(symbols)
        assert by_subcarrier is not None
        correlations, energies = by_subcarrier
        tracker.phase.update(time, phase_error)
        self._equalizer.update(correlations, energies, len(symbols))
        delay_error = tracker.decisions.unbiased(_delay_error(correlations, self._frequencies))
        delay_variance = phase_error.variance / self._mean_square_frequency
        self._delay_tracker.update(time, Estimate(delay_error, delay_variance))
        self._block = tracker.phase.next_block(self._block, SHORTEST_BLOCK, LONGEST_BLOCK)
        self._block_symbols = []
