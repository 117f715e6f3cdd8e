"""Demodulates a single-carrier frame."""

import cmath
import math

import numpy as np

from ...phy.types import Complex
from ..frame import SYNC_CHIPS, Frame, payload_start, preamble_length, reference_length
from ..preamble import preamble
from .decisions import fit_reference
from .matched_filter import MatchedFilter
from .numerics import Estimate, derotate, joined, rotate, to_single_precision
from .payload_tracker import PayloadTracker
from .references import References
from .sample_buffer import SampleBuffer
from .single_carrier_cfo import (
    FrameToFrameCfo,
    channel_vector,
    from_pilot_repeats,
    from_sync_word_to_pilots,
)
from .sync_word import Sync
from .tracking import DcAndNoise, SamplingClock

# The phase is updated after each block of the payload's symbols. The blocks start short and grow.
FIRST_BLOCK = 32
SHORTEST_BLOCK, LONGEST_BLOCK = 48, 256  # once they have grown
# These are values of sinr.detector_slope.
USABLE_DETECTOR_SLOPE = 0.4  # from here on, decisions can follow a phase in noise
SURE_DETECTOR_SLOPE = 0.85  # from here on, they can even if the noise is really a tone


class SingleCarrierDemodulator:
    """The demodulator of single-carrier frames.

    The precoder has removed the channel, so only timing, a gain and a phase are left. Timing comes
    from the sync words alone. The phase starts from the demodulation reference and the preamble's
    CFO. It then follows the decisions, or coasts on that CFO if they cannot be trusted. It is
    updated once per block of symbols. The blocks' lengths adapt, but do not depend on how the input
    is split into calls.
    """

    def __init__(
        self,
        frame: Frame,
        references: References,
        samples: SampleBuffer,
        matched_filter: MatchedFilter,
    ) -> None:
        spacing = matched_filter.spacing
        self._frame = frame
        self._samples = samples
        self._filter = matched_filter
        self._sent_sync_word = preamble(frame, 0, SYNC_CHIPS).astype(complex)
        self._dc_and_noise = DcAndNoise()
        self._sampling_clock = SamplingClock(frame.length * spacing, spacing)
        self._frame_to_frame = FrameToFrameCfo(frame, spacing)
        self.tracker = PayloadTracker(frame, references, spacing, noise_scale=1)
        self._is_decision_directed = True
        self.symbols_left = 0
        self._block = range(0)  # the payload's symbols that share the next update
        self._block_symbols: list[Complex] = []

    @property
    def noise_power(self) -> float:
        return self._dc_and_noise.noise_power

    @property
    def clock_offset(self) -> float:
        return self._sampling_clock.ratio - 1

    @property
    def margin(self) -> int:
        return self._filter.samples_before + (2 if self._filter.spacing > 1 else 0)

    def start_frame(self, sync: Sync) -> Complex:
        frame, tracker = self._frame, self.tracker
        tracker.coarse_cfo = sync.cfo.value / self._filter.spacing
        if self._filter.spacing > 1:
            self._sampling_clock.add(sync.position)
        else:  # without oversampling there is no fractional timing to fit
            self._sampling_clock.position = sync.position
        self._dc_and_noise.add(sync.dc, sync.noise_power, dc_samples=SYNC_CHIPS)

        overhead = self._read_symbols(range(payload_start(frame)), end=math.inf)
        reference_start = preamble_length(frame)
        cfo = self._residual_cfo(overhead[:reference_start], sync)
        overhead = derotate(overhead, cfo.value)
        reference = overhead[reference_start:]
        tracker.references.detect(lambda candidate: fit_reference(reference, candidate.points)[1])
        tracker.start_frame(reference, self.noise_power)
        self._is_decision_directed = self._can_trust_decisions()

        # The tracker's time 0 is the payload's first symbol. The payload will be read without the
        # derotation above, so the phase that this has removed is put back.
        reference_middle = -(reference_length(frame) + 1) / 2
        removed_phase = cfo.value * (len(overhead) + reference_middle)
        reference_phase = tracker.decisions.reference_phase
        tracker.phase.start(
            reference_middle,
            Estimate(reference_phase.value + removed_phase, reference_phase.variance),
            Estimate(cfo.value, 2 * cfo.variance),  # its parts are not quite independent
        )
        self.symbols_left = frame.payload_length
        self._block = range(FIRST_BLOCK)
        self._block_symbols = []
        return channel_vector(frame, overhead[:reference_start])

    def read_payload(self) -> Complex:
        length = self._frame.length
        symbols = self._read_symbols(range(length - self.symbols_left, length), self._samples.end)
        first = self._frame.payload_length - self.symbols_left
        time, end = first, first + len(symbols)
        pieces = []
        while time < end:
            stop = min(self._block.stop, end)
            pieces.append(self._corrected(symbols[time - first : stop - first], time))
            self._block_symbols.append(pieces[-1])
            if stop == self._block.stop:
                self._finish_block()
            time = stop
        self.symbols_left -= len(symbols)
        return to_single_precision(joined(pieces))

    def _residual_cfo(self, preamble: Complex, sync: Sync) -> Estimate:
        """Return the CFO that the sync word's estimate has left, in radians per symbol."""
        frame, tracker = self._frame, self.tracker
        cfo = from_pilot_repeats(frame, preamble[SYNC_CHIPS:], sync)
        cfo = from_sync_word_to_pilots(frame, preamble, self._sent_sync_word, sync, cfo)
        cfo = tracker.with_tracked_cfo(cfo)
        across_frames = self._frame_to_frame.measure(
            self._sampling_clock.position,
            preamble[:SYNC_CHIPS],
            tracker.coarse_cfo * self._filter.spacing,
            cfo,
            tracker.phase.rate_noise,
        )
        # A payload that was tracked well shows the present CFO, and not the mean over a frame.
        was_tracked = self._is_decision_directed and self._were_decisions_usable()
        return cfo if was_tracked or across_frames is None else across_frames

    def _were_decisions_usable(self) -> bool:
        return self.tracker.previous_detector_slope > USABLE_DETECTOR_SLOPE

    def _can_trust_decisions(self) -> bool:
        """Decide whether this payload's phase follows its decisions, or coasts.

        A tone misleads decisions at a lower power than noise does. So in doubt the phase coasts,
        provided that the carrier is steady enough for that.
        """
        slope = self.tracker.decisions.detector_slope
        if slope <= USABLE_DETECTOR_SLOPE:
            return False
        is_doubtful = slope < SURE_DETECTOR_SLOPE and not self._were_decisions_usable()
        return not (is_doubtful and self._frame_to_frame.is_steady)

    def _read_symbols(self, numbers: range, end: float) -> Complex:
        """Return these symbols of the frame, as far as their samples lie before `end`."""
        spacing, origin = self._filter.spacing, self._sampling_clock.position
        sync_middle = (SYNC_CHIPS - 1) / 2  # where the timing was measured
        start = origin - spacing * sync_middle * self.clock_offset
        step = spacing * self._sampling_clock.ratio
        beyond_end = int(min((end - start) / step + 2, numbers.stop))
        positions = self._filter.positions(start, step, range(numbers.start, beyond_end), end)
        if not len(positions):
            return np.zeros(0, complex)
        cfo = self.tracker.coarse_cfo * spacing
        return self._filter.read(self._samples, positions, self._dc_and_noise.dc, cfo, origin)

    def _corrected(self, symbols: Complex, time: int) -> Complex:
        """Remove the phase and the gain from symbols of the present block, from `time` on."""
        phase = self.tracker.phase
        gain = cmath.rect(1 / self.tracker.decisions.gain, -phase.at(0))
        return rotate(symbols, gain, phase.rate, time)

    def _finish_block(self) -> None:
        block, tracker = self._block, self.tracker
        phase_error, _ = tracker.decisions.decide(joined(self._block_symbols))
        if self._is_decision_directed:
            tracker.phase.update((block.start + block.stop - 1) / 2, phase_error)
        self._block = tracker.phase.next_block(block, SHORTEST_BLOCK, LONGEST_BLOCK)
        self._block_symbols = []
