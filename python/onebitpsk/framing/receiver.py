"""One user's receiver: finds frames in a stream of samples, and gives channels and payloads."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..phy.types import Complex
from .demodulator import Demodulator
from .diagnosis import Diagnosis
from .frame import SYNC_LENGTH, Frame, band_share, chip_samples, header_length, symbol_samples
from .multicarrier import Multicarrier
from .prediction import Predictor
from .report import Report
from .sampling import Pulse, Samples
from .single_carrier import SingleCarrier
from .sync import (
    CANDIDATE,
    SYNC_THRESHOLD,
    VISIT,
    Sync,
    acquire,
    candidates,
    confirm,
    has_silence,
    search_stride,
)

SEARCH_CHIPS = 3500  # at a time
JUDGED = 2**17  # symbols of a payload, for its SINR
LARGEST = 1e30  # in a report, which has single precision
SLIGHT_CHIPS = 64  # a frame that is no later needs no explanation


class Status(NamedTuple):
    frame: int  # counts frame times
    lock: bool  # whether a sync word was found
    served: bool = False  # whether the payload was precoded for this user
    snr_db: float = math.nan
    evm: float = math.nan
    carrier_offset: float = math.nan  # cycles a sample
    clock_offset_ppm: float = math.nan
    timing: float = math.nan  # the sample at which the frame starts
    sinr_db: float = math.nan
    doppler: float = math.nan  # cycles a sample


class Payload(NamedTuple):
    symbols: Complex
    frame: int | None  # its frame time, if these are its first symbols


Event = Report | Status | Payload


class Receiver:
    """Every frame time gives one Report and one Status, also when no frame was found, so that a
    base station can pace itself by the reports.

    With `fill_gaps`, every frame time after the base station's first gives a payload. That first
    one is the first found, unless it is already precoded or `starts_with_stream` is set.
    """

    def __init__(
        self,
        frame: Frame,
        user: int,
        spacing: int,
        rolloff: float | None,
        fill_gaps: bool,
        warn: Callable[[str], None],
    ) -> None:
        self._frame, self._fill_gaps, self._samples = frame, fill_gaps, Samples()
        self._pulse = Pulse(spacing * chip_samples(frame), rolloff)
        self._symbol = spacing * symbol_samples(frame)
        self._period = frame.length * self._symbol
        parts = frame, user, self._samples, self._pulse
        self._reader: Demodulator = (
            Multicarrier(*parts, frame.ofdm) if frame.ofdm else SingleCarrier(*parts)
        )
        self._diagnosis = Diagnosis(frame, user, self._period, warn)
        self.found = self.missed = 0
        self.starts_with_stream = False
        self.is_patient = False  # if so, it reads a payload only once nearly all of it has come
        self._user, self._motion = user, Predictor(band_share(frame))
        self._judged, self._filled = np.zeros(min(frame.payload_length, JUDGED), np.complex64), 0
        self._scan = -self._pulse.spacing  # no sync word is left to find before this
        self._expected: float | None = None
        self._frequency = 0.0
        self._due = 0.0  # the start of this frame time
        self._patience = (frame.length - header_length(frame)) * self._symbol // 2
        self._last: float | None = None  # the start of the frame in the last frame time
        self._sync: Sync | None = None  # of a frame that is being read
        self._pause = 0  # samples of silence by which that came late
        self._in_payload = self._was_heard = False
        self._events: list[Event] = []

    def feed(self, samples: Complex) -> list[Event]:
        oldest = self._scan if self._last is None else round(self._last)
        self._samples.extend(samples, oldest - self._pulse.lead - (VISIT + 8) * self._pulse.spacing)
        self._events = []
        while self._advance():
            pass
        return self._events

    def _advance(self) -> bool:
        """Take the next step, if its samples have come."""
        if self._sync is not None:
            return (
                self._read_payload(self._sync)
                if self._in_payload
                else self._read_header(self._sync)
            )
        # The latest position at which a sync word can be judged.
        last = self._samples.end - (SYNC_LENGTH + 4) * self._pulse.spacing - self._pulse.reach
        if self._expected is None:
            return self._search(last)
        if self._expected > last:
            return False
        # If samples were lost, the search goes back into the last frame, where _scan still points.
        self._sync = confirm(self._samples, self._pulse, self._expected, self._frequency)
        self._expected = None
        return True

    def _search(self, last: int) -> bool:
        if self._scan >= (deadline := round(self._due) + self._patience):
            self._miss()
            return True
        spacing, stride = self._pulse.spacing, search_stride(self._pulse.spacing)
        stop = min(last, deadline + stride - 1, self._scan + SEARCH_CHIPS * spacing)
        if (count := (stop - self._scan) // stride) <= 0:
            return False
        self._sync = self._first_sync(self._samples, count)
        if self._sync:
            self._judge_delay(self._sync)
            return True
        if self._diagnosis.needs_a_cause and self._first_sync(self._samples.mirrored(), count):
            self._diagnosis.is_mirrored = True
        self._scan += count * stride
        return True

    def _first_sync(self, samples: Samples, count: int) -> Sync | None:
        scores = candidates(samples, self._pulse.spacing, self._scan, count)
        for index in np.flatnonzero(scores > CANDIDATE):
            position = self._scan + index * search_stride(self._pulse.spacing)
            if sync := acquire(samples, self._pulse, position, 0, SYNC_THRESHOLD):
                return sync
        return None

    def _judge_delay(self, sync: Sync) -> None:
        """A transmitter that pauses leaves a silence as long as the frame is late. Without one,
        samples were lost, and this is the next frame but one."""
        late, spacing = round(sync.position - self._due), self._pulse.spacing
        if self._last is None or late <= 2 * spacing:
            return
        hold = 1 if self._frame.ofdm else spacing
        positions = np.arange(round(self._last), round(sync.position), hold)
        chips = self._samples.take(positions[0], positions[-1] + hold).reshape(-1, hold).mean(1)
        if has_silence(chips, late // hold - 1, sync, self._reader.noise):
            self._pause = late
        elif late > SLIGHT_CHIPS * spacing + self._period // 2000:
            self._miss()
            self._expected = None

    def _fill(self, frames: range) -> None:
        zeros = np.zeros(self._frame.payload_length, np.complex64)
        self._events += [Payload(zeros, frame) for frame in frames if frame and self._fill_gaps]

    def _miss(self) -> None:
        index = self.found + self.missed
        if self.found or self.starts_with_stream:
            self._fill(range(index, index + 1))
        self._events += [Report(self._user, None, time=index), Status(index, False)]
        self._diagnosis.missed()
        self.missed += 1
        self._due, self._last = self._due + self._period, None
        # The search is less keen than a look at where the last frame that was found points.
        self._expected = self._due if self.found else None

    def _read_header(self, sync: Sync) -> bool:
        reader, spacing = self._reader, self._pulse.spacing
        end = sync.position + header_length(self._frame) * self._symbol + self._pulse.lead
        if end + 4 * spacing * bool(self._frame.ofdm) + 2 * (spacing > 1) > self._samples.end:
            return False
        row, index = reader.read_header(sync), self.found + self.missed
        heard = reader.decisions.heard
        # A reference that vanishes points to samples lost before it, which spoil the pilots.
        is_sound = (heard or not self._was_heard) and abs(row).max() < LARGEST
        report = Report(self._user, row, reader.noise) if is_sound else Report(self._user, None)
        self._events.append(report._replace(time=index))
        if is_sound:
            self._motion.add(index, np.atleast_2d(row))
        self._diagnosis.found(
            sync, spacing, self._pause, heard, reader.heard_reference, self._motion
        )
        if heard and not (self.found or self.starts_with_stream):
            self._fill(range(index))
        lined_up = index > 0 and (self.found or heard or self.starts_with_stream)
        self._in_payload = bool(lined_up if self._fill_gaps else heard)
        self._was_heard, self._is_new, self._frequency = heard, True, sync.frequency
        self.found, self._last = self.found + 1, None
        self._scan = round(sync.position) + SYNC_LENGTH // 2 * spacing
        if not self._in_payload:
            self._end_frame(sync)
        return True

    def _read_payload(self, sync: Sync) -> bool:
        if self.is_patient and self._samples.end < sync.position + self._period - 2 * self._symbol:
            return False
        if len(symbols := self._reader.read_payload()):
            judged = symbols[: len(self._judged) - self._filled]
            self._judged[self._filled :][: len(judged)] = judged
            self._filled += len(judged)
            self._events.append(
                Payload(symbols, self.found + self.missed - 1 if self._is_new else None)
            )
            self._is_new = False
        if self._reader.left:
            return False
        self._end_frame(sync)
        return True

    def _end_frame(self, sync: Sync) -> None:
        reader, index = self._reader, self.found + self.missed - 1
        reader.end_frame(self._judged if self._filled else None)
        decisions, (carrier, clock), self._filled = reader.decisions, reader.drifts, 0
        snr_db = 10 * math.log10(
            (decisions.gain**2 if decisions.heard else sync.power) / reader.noise
        )
        status = Status(
            index, True, decisions.heard, snr_db, math.nan, carrier, 1e6 * clock, sync.position
        )
        status = status._replace(doppler=self._motion.doppler / self._period)
        if decisions.heard:
            sinr_db = min(-10 * math.log10(reader.disturbance + 1e-10), snr_db)
            status = status._replace(evm=decisions.evm, sinr_db=sinr_db)
            self._diagnosis.served(snr_db, sinr_db)
        self._events.append(status)
        self._sync, self._in_payload = None, False
        self._last, self._pause = sync.position, 0
        self._due = sync.position + self._period * (1 + (clock if decisions.heard else 0))
        self._expected = self._due
