"""Reads a single-carrier frame."""

import numpy as np

from ..phy.types import Complex, Real
from .demodulator import Demodulator, bounded
from .frame import (
    SYNC_LENGTH,
    Frame,
    channel_row,
    header_length,
    pilot_period,
    preamble,
    preamble_length,
)
from .quality import decision_slope
from .sampling import Pulse, Samples
from .sync import TINY, Sync, beam_gains, derotate, turn_between
from .tracking import PHASE_NOISE, Clock, energy

BLOCKS = 48, 256  # the least and the most symbols between two updates of the loop
TELLING, CLEAR = 0.4, 0.85  # decision slopes: enough to follow a phase, and beyond doubt
STEADY = 0.5  # radians in a frame
ALIKE = 0.5  # the squared correlation of two frames' sync words


class SingleCarrier(Demodulator):
    """Updates come at fixed symbols, so the result does not depend on how the stream is cut."""

    def __init__(self, frame: Frame, user: int, samples: Samples, pulse: Pulse) -> None:
        super().__init__(frame, user, samples, pulse)
        self._clock = Clock(frame.length * pulse.spacing, pulse.spacing)
        self._symbols = np.empty(BLOCKS[1], np.complex128)  # this block's, corrected
        self._sync_levels = preamble(frame, 0, SYNC_LENGTH)
        self._last: tuple[float, Complex] | None = None  # a frame's start, and its beams' gains
        self._rate: float | None = None  # the carrier from the last frame but one to the last
        self._is_steady, self._follows_decisions = False, True

    @property
    def drifts(self) -> tuple[float, float]:
        frequency = self.carrier + self._loop.rate / self._pulse.spacing
        return frequency / (2 * np.pi), self._clock.stretch - 1

    def _positions(self, start: int, stop: int) -> tuple[Real, Real]:
        """Of the frame's symbols, and the end of the samples that each needs."""
        middle, step = (SYNC_LENGTH - 1) / 2, self._pulse.spacing
        drift = (np.arange(start, stop) - middle) * (self._clock.stretch - 1)
        return self._pulse.snapped(self._clock.position + step * (np.arange(start, stop) + drift))

    def _read(self, positions: Real) -> Complex:
        turn = self.carrier * self._pulse.spacing
        return self._pulse.read(
            self._samples, positions, self._dc.value, turn, self._clock.position
        )

    def read_header(self, sync: Sync) -> Complex:
        frame, self.carrier = self._frame, sync.frequency / self._pulse.spacing
        if self._pulse.spacing > 1:
            self._clock.add(sync.position)
        else:
            self._clock.position = sync.position
        self._dc.add(sync.dc, 4 * (sync.noise / SYNC_LENGTH) ** 0.5)
        self._noise.add(sync.noise, 0.3 * sync.noise)
        header = self._read(self._positions(0, header_length(frame))[0])
        split = preamble_length(frame)
        frequency, variance = self._refine(header[SYNC_LENGTH:split], sync)
        frequency, variance = self._across_header(header[:split], sync, frequency, variance)
        frequency, variance = self._with_known(frequency, variance, self._pulse.spacing)
        frequency, variance = self._across_frames(header[:SYNC_LENGTH], frequency, variance)
        header = derotate(header, frequency)

        self._start_decisions(header[split:])
        # A tone makes decisions mislead, though its power is less than would do that as noise.
        is_doubtful = self.decisions.slope < CLEAR and not self._were_decisions_telling
        self._follows_decisions = self.decisions.slope > TELLING and not (
            is_doubtful and self._is_steady
        )
        # Time 0 is the payload's first symbol.
        middle = -(len(self._reference) + 1) / 2
        phase = self.decisions.phase + frequency * (len(header) + middle)
        self._loop.start(middle, phase, frequency, (self.decisions.variance, 2 * variance))
        self.left, self._block = frame.payload_length, range(len(self._reference))
        return self._row(header[:split])

    @property
    def _were_decisions_telling(self) -> bool:
        return self.disturbance > 0 and decision_slope(self.disturbance, self._modulation) > TELLING

    def _row(self, heard: Complex) -> Complex:
        return channel_row(self._frame, heard[SYNC_LENGTH:].reshape(self._frame.pilot_repeats, -1))

    def _across_header(
        self, heard: Complex, sync: Sync, frequency: float, variance: float
    ) -> tuple[float, float]:
        """The pilots foretell the sync word but for the carrier's turn between the two."""
        heard, lag = derotate(heard, frequency), len(heard) / 2
        match = np.vdot(self._sync_levels @ self._row(heard), heard[:SYNC_LENGTH])
        spread = sync.noise / sync.power * (1 / SYNC_LENGTH + 1 / (len(heard) - SYNC_LENGTH))
        offset, own = -float(np.angle(match)) / lag, (spread + PHASE_NOISE * lag) / lag**2
        weight = variance / (variance + own) * (variance * lag**2 < 0.5)
        return frequency + weight * offset, variance * (1 - weight)

    def _across_frames(
        self, chips: Complex, frequency: float, variance: float
    ) -> tuple[float, float]:
        """Where decisions say little, the turn since the last frame's sync word says more."""
        length, spacing = self._frame.length, self._pulse.spacing
        rate, gains = self.carrier * spacing + frequency, beam_gains(derotate(chips, frequency))
        last, gains = self._last, gains * np.exp(0.5j * rate * SYNC_LENGTH)
        self._last = self._clock.position, gains
        if last is None:
            return frequency, variance
        lag, match = (self._clock.position - last[0]) / spacing, complex(np.vdot(last[1], gains))
        is_alike = abs(match) ** 2 > ALIKE * energy(gains) * energy(last[1])
        if not is_alike or abs(lag - length) > 2 or variance * lag**2 > 4:
            return frequency, variance
        offset = float(np.angle(match * np.exp(-1j * rate * lag))) / lag
        self._is_steady = self._rate is None or abs(rate + offset - self._rate) * lag < STEADY
        self._rate = rate + offset
        if self._follows_decisions and self._were_decisions_telling:
            return frequency, variance
        return frequency + offset, min(variance, PHASE_NOISE / lag + self._loop.wander * lag / 3)

    def _refine(self, pilots: Complex, sync: Sync) -> tuple[float, float]:
        """What the pilots' repeats add to the sync word's frequency, and the variance left."""
        repeats, period = self._frame.pilot_repeats, pilot_period(self._frame)
        if repeats == 1:
            return 0, sync.variance
        earlier, later = pilots[:-period], pilots[period:]
        ratio = sync.noise / (abs(complex(np.vdot(earlier, later))) / (repeats - 1) + TINY)
        own = (ratio / (repeats - 1) ** 2 + period * ratio**2 / (2 * repeats - 2)) / period**2
        offset = turn_between(earlier, later) / period
        if offset**2 > 9 * (sync.variance + own):  # a tone repeats too, and misleads
            return 0, sync.variance
        weight = sync.variance / (sync.variance + own + TINY)
        return weight * offset, sync.variance * (1 - weight)

    def read_payload(self) -> Complex:
        first, spacing = self._frame.length - self.left, self._pulse.spacing
        come = int((self._samples.end - self._positions(first, first + 1)[0][0]) // spacing) + 2
        positions, ends = self._positions(first, first + min(max(come, 0), self.left))
        count = int(np.searchsorted(np.maximum.accumulate(ends), self._samples.end, "right"))
        symbols = self._read(positions[:count]) if count else np.zeros(0, complex)
        time = first = self._frame.payload_length - self.left
        while time < first + count:
            block, stop = self._block, min(self._block.stop, first + count)
            some = symbols[time - first : stop - first]
            some *= np.exp(-1j * self._loop.at(np.arange(time, stop))) / self.decisions.gain
            self._symbols[time - block.start : stop - block.start], time = some, stop
            if stop == block.stop:
                *_, error, noise = self.decisions.decide(self._symbols[: len(block)])
                if self._follows_decisions:
                    self._loop.update((block.start + stop - 1) / 2, error, noise)
                self._block = self._loop.next_block(block, *BLOCKS)
        self.left -= count
        return bounded(symbols)
