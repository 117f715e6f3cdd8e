"""The receiver's state machine.

State     When                                  Next state
SEARCH    a sync word is found                  PREAMBLE
          the frame is half a payload late,     CONFIRM for the next frame, or SEARCH if no
              and counts as missed                  frame has ever been found
CONFIRM   the sync word is where it was due     PREAMBLE
          it is not                             SEARCH
PREAMBLE  the payload is wanted                 PAYLOAD
          it is not                             CONFIRM
PAYLOAD   its last symbol has been read         CONFIRM
"""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...phy.modulation import Modulation
from ...phy.types import Complex
from ..frame import Frame, chip_samples, modulation_of, payload_start, symbol_samples
from .demodulator import Demodulator
from .events import Event, FrameStart, MissedFrame, PayloadSymbols, ReceivedFrame
from .frame_clock import FrameClock
from .matched_filter import MatchedFilter, PulseShape
from .numerics import joined
from .ofdm import OfdmDemodulator
from .output_policy import OutputPolicy
from .references import References
from .sample_buffer import SampleBuffer
from .single_carrier import SingleCarrierDemodulator
from .sync_search import SyncSearch
from .sync_word import Sync

# After this many missed frames in a row, the link counts as down. During the last two, the search
# also tries the samples with I and Q swapped, so that the warning can name that cause.
OUTAGE_FRAMES = 8
MAX_CHANNEL_GAIN = 1e30  # a CSI report has single precision


class State(enum.Enum):
    SEARCH = enum.auto()  # the timing is unknown: correlate at every position
    CONFIRM = enum.auto()  # a frame is due: test that position only
    PREAMBLE = enum.auto()  # a sync word was found: wait for the pilots and the reference
    PAYLOAD = enum.auto()  # demodulate the payload as its samples come


@dataclass
class _CurrentFrame:
    """The frame whose sync word was found last."""

    number: int
    sync: Sync
    pause: int
    pieces: list[Complex] = field(default_factory=list)  # of its payload, so far


class FrameReceiver:
    """Finds frames in one user's samples, and turns them into the events of events.py.

    With `whole_payloads` it waits until nearly all of a payload has come. That saves calls where
    nothing can be done with a part, as before a decoder. `modulations` are those that a payload may
    have, by rising order; by default it has the frame's.
    """

    def __init__(
        self,
        frame: Frame,
        user: int,
        pulse: PulseShape,
        output: OutputPolicy,
        whole_payloads: bool = False,
        modulations: Sequence[Modulation] = (),
    ) -> None:
        self._frame = frame
        self._output = output
        self._whole_payloads = whole_payloads
        self._received_symbol_samples = pulse.samples_per_symbol * symbol_samples(frame)
        self._samples = SampleBuffer()
        chip_filter = MatchedFilter(pulse.samples_per_symbol * chip_samples(frame), pulse.rolloff)
        self._search = SyncSearch(self._samples, chip_filter)
        self.clock = FrameClock(frame, pulse.samples_per_symbol, self._samples)
        references = References(frame, user, modulations or [modulation_of(frame)])
        self._demodulator: Demodulator
        if frame.ofdm:
            self._demodulator = OfdmDemodulator(
                frame, frame.ofdm, user, references, self._samples, chip_filter
            )
        else:
            self._demodulator = SingleCarrierDemodulator(
                frame, references, self._samples, chip_filter
            )
        self._state = State.SEARCH
        self._current: _CurrentFrame
        self._events: list[Event] = []

    def feed(self, samples: Complex) -> list[Event]:
        """Take the next samples of the stream, and return all that they have brought about."""
        previous_start = self.clock.previous_start
        oldest = self._search.position if previous_start is None else round(previous_start)
        self._samples.extend(samples, keep_from=oldest - self._search.look_back)
        self._events = []
        while self._step():
            pass
        return self._events

    def _step(self) -> bool:
        """Do the work of the present state. Return False if it must wait for more samples."""
        match self._state:
            case State.SEARCH:
                return self._search_sync()
            case State.CONFIRM:
                return self._confirm_sync()
            case State.PREAMBLE:
                return self._read_preamble()
            case State.PAYLOAD:
                return self._read_payload()

    def _search_sync(self) -> bool:
        if self._search.position >= self.clock.deadline:
            self._miss_frame()
            # The next frame is tested where it is due, as a lower threshold applies there.
            self._state = State.CONFIRM if self.clock.found else State.SEARCH
            return True
        count = self._search.num_searchable(self.clock.deadline)
        if count == 0:
            return False
        try_mirrored = OUTAGE_FRAMES - 2 <= self.clock.missed_in_a_row < OUTAGE_FRAMES
        if sync := self._search.search(count, try_mirrored):
            pause, has_skipped = self.clock.explain_lateness(sync, self._demodulator.noise_power)
            if has_skipped:
                self._miss_frame()
            self._begin_frame(sync, pause)
        return True

    def _confirm_sync(self) -> bool:
        if self.clock.due > self._search.last_testable:
            return False
        if sync := self._search.confirm(self.clock.due):
            self._begin_frame(sync, pause=0)
        else:
            self._state = State.SEARCH
        return True

    def _read_preamble(self) -> bool:
        current, demodulator = self._current, self._demodulator
        reference_end = (
            current.sync.position + payload_start(self._frame) * self._received_symbol_samples
        )
        if reference_end + demodulator.margin > self._samples.end:
            return False

        channel = demodulator.start_frame(current.sync)
        is_served = demodulator.tracker.is_served
        is_valid = abs(channel).max() < MAX_CHANNEL_GAIN
        self._events.append(
            FrameStart(
                number=current.number,
                sync=current.sync,
                pause=current.pause,
                is_served=is_served,
                reference=demodulator.tracker.received_reference,
                channel=channel if is_valid else None,
                noise_power=demodulator.noise_power,
            )
        )

        none_found = self.clock.found == 0
        self.clock.count_found()
        self._search.accept(current.sync)
        self._fill_gaps(self._output.gaps_before_found(current.number, is_served, none_found))
        if self._output.demodulates(current.number, is_served, none_found):
            self._state = State.PAYLOAD
        else:
            self._end_frame()
        return True

    def _read_payload(self) -> bool:
        current = self._current
        nearly_all = current.sync.position + self.clock.period - 2 * self._received_symbol_samples
        if self._whole_payloads and self._samples.end < nearly_all:
            return False
        symbols = self._demodulator.read_payload()
        if len(symbols):
            is_first = not current.pieces
            self._events.append(PayloadSymbols(current.number, symbols, is_first))
            current.pieces.append(symbols)
        if self._demodulator.symbols_left:
            return False
        self._end_frame()
        return True

    def _begin_frame(self, sync: Sync, pause: int) -> None:
        self._current = _CurrentFrame(self.clock.number, sync, pause)
        self._state = State.PREAMBLE

    def _end_frame(self) -> None:
        current, demodulator = self._current, self._demodulator
        tracker = demodulator.tracker
        payload = joined(current.pieces) if current.pieces else None
        tracker.end_frame(payload)

        signal_power = tracker.decisions.gain**2 if tracker.is_served else current.sync.signal_power
        snr_db = 10 * math.log10(signal_power / demodulator.noise_power)
        self._events.append(
            ReceivedFrame(
                number=current.number,
                start=current.sync.position,
                is_served=tracker.is_served,
                modulation=tracker.modulation,
                payload=payload,
                snr_db=snr_db,
                sinr_db=min(tracker.sinr_db, snr_db) if tracker.is_served else math.nan,
                evm=tracker.decisions.evm if tracker.is_served else math.nan,
                cfo=tracker.cfo_cycles,
                clock_offset=demodulator.clock_offset,
            )
        )
        # OFDM measures the clock offset on the payload, so it is used only after one that was ours.
        clock_offset = demodulator.clock_offset if tracker.is_served else 0
        self.clock.end_frame(current.sync.position, clock_offset)
        self._state = State.CONFIRM

    def _miss_frame(self) -> None:
        number = self.clock.number
        self._fill_gaps(self._output.gaps_at_missed(number, none_found=self.clock.found == 0))
        self._events.append(MissedFrame(number, self._search.has_seen_mirrored_sync))
        self.clock.count_missed()

    def _fill_gaps(self, numbers: range) -> None:
        if numbers:
            zeros = np.zeros(self._frame.payload_length, np.complex64)
            self._events += [PayloadSymbols(number, zeros, is_first=True) for number in numbers]
