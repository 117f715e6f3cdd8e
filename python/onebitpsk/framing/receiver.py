"""One user's receiver: finds frames in a stream of samples, and gives rows of H and payloads."""

import numpy as np

from ..phy.types import Complex
from .frame import SYNC_LENGTH, Frame, header_length, modulation_of, preamble_length, reference
from .sounding import SYNC_THRESHOLD, sound, sync_scores
from .tracking import CarrierTracker

DRIFT = 4  # how far, in symbols, a sync word is first sought from where it should be


class Receiver:
    """Positions count samples from the start of the stream.

    Every frame time gives one report, also when no frame was found, so that a base station can pace
    itself by the reports. With `fill_gaps`, every frame time after the first also gives a payload.
    """

    def __init__(self, frame: Frame, user: int, spacing: int, fill_gaps: bool) -> None:
        self._frame, self._spacing, self._fill_gaps = frame, spacing, fill_gaps
        self._reference = reference(frame, user)
        self.found = self.missed = 0
        self._unfiltered: Complex = np.zeros(0, np.complex128)
        self._samples: Complex = np.zeros(0, np.complex128)
        self._first = 0  # the position of _samples[0]
        self._scan = 0  # no sync word is left to find before this
        self._expected: int | None = None
        self._deadline = frame.payload_length // 2 * spacing  # a later start counts as a miss
        self._start: int | None = None  # of a frame whose header has not all come
        self._tracker: CarrierTracker | None = None
        self._payload = range(0)  # the positions that are still to be corrected
        self._was_heard = False
        self._reports: list[Complex | None] = []
        self._symbols: list[Complex] = []

    def feed(self, samples: Complex) -> tuple[list[Complex | None], Complex]:
        """Returns the new reports (a row of H, or None) and the new payload symbols."""
        samples = np.concatenate([self._unfiltered, np.where(np.isfinite(samples), samples, 0)])
        if len(samples) >= self._spacing:
            # The filter that matches a rectangular hold.
            filtered = np.convolve(samples, np.full(self._spacing, 1 / self._spacing), "valid")
            self._samples = np.concatenate([self._samples[self._scan - self._first :], filtered])
            self._first = self._scan
            samples = samples[len(filtered) :]
        self._unfiltered = samples

        self._reports, self._symbols = [], [np.zeros(0, np.complex64)]
        while self._advance():
            pass
        return self._reports, np.concatenate(self._symbols)

    @property
    def _end(self) -> int:
        return self._first + len(self._samples)

    def _take(self, start: int, stop: int, step: int = 1) -> Complex:
        return self._samples[start - self._first : stop - self._first : step]

    def _advance(self) -> bool:
        """Take the next step, if its samples have come."""
        if self._payload:
            return self._read_payload()
        if self._start is not None:
            return self._read_header(self._start)
        if self._expected is not None:
            return self._check(self._expected)
        return self._search()

    def _scores(self, start: int, stop: int) -> np.ndarray:
        span = (SYNC_LENGTH - 1) * self._spacing
        return sync_scores(self._take(start, stop + span), self._spacing)

    def _check(self, expected: int) -> bool:
        reach = DRIFT * self._spacing
        if expected + reach + SYNC_LENGTH * self._spacing > self._end:
            return False
        scores = self._scores(expected - reach, expected + reach + 1)
        best = int(scores.argmax())
        # If samples were lost, the search goes back into the last frame, where _scan still points.
        if scores[best] > SYNC_THRESHOLD and 0 < best < 2 * reach:
            self._start = expected - reach + best
        self._expected = None
        return True

    def _search(self) -> bool:
        if self._scan >= self._deadline:
            self._miss()
            return True
        peak_width = 2 * self._spacing
        stop = min(self._end - SYNC_LENGTH * self._spacing - peak_width, self._deadline)
        stop = min(stop, self._scan + 4096)
        if stop <= self._scan:
            return False
        scores = self._scores(self._scan, stop + peak_width)
        hits = np.flatnonzero(scores[:-peak_width] > SYNC_THRESHOLD)
        if hits.size:
            self._start = self._scan + int(hits[0] + scores[hits[0] :][:peak_width].argmax())
        else:
            self._scan = stop
        return True

    def _miss(self) -> None:
        if self._fill_gaps and self.found + self.missed:
            self._symbols.append(np.zeros(self._frame.payload_length, np.complex64))
        self._reports.append(None)
        self.missed += 1
        self._deadline += self._frame.length * self._spacing

    def _read_header(self, start: int) -> bool:
        frame, spacing = self._frame, self._spacing
        payload_start = start + header_length(frame) * spacing
        if payload_start - spacing >= self._end:
            return False
        header, split = self._take(start, payload_start, spacing), preamble_length(frame)
        sounding = sound(frame, header[:split])
        self._tracker = CarrierTracker(
            header[split:], self._reference, modulation_of(frame), sounding
        )
        heard = self._tracker.heard
        # A reference that vanishes points to samples lost before it, which spoil the pilots.
        self._reports.append(sounding.row if heard or not self._was_heard else None)
        self._was_heard = heard

        self._start, self._scan = None, start + SYNC_LENGTH // 2 * spacing
        self._expected = start + frame.length * spacing
        self._deadline = self._expected + frame.payload_length // 2 * spacing
        if self.found + self.missed if self._fill_gaps else heard:
            self._payload = range(payload_start, self._expected, spacing)
        self.found += 1
        return True

    def _read_payload(self) -> bool:
        assert self._tracker is not None
        received = self._take(self._payload.start, self._payload.stop, self._spacing)
        self._symbols.append(self._tracker.correct(received))
        self._payload = self._payload[len(received) :]
        return not self._payload
