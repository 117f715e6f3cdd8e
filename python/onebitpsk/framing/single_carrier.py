"""Reads a single-carrier frame."""

import numpy as np

from ..phy.types import Complex, Real
from .demodulator import Demodulator, bounded
from .frame import SYNC_LENGTH, Frame, channel_row, header_length, pilot_period, preamble_length
from .sampling import Pulse, Samples
from .sync import TINY, Sync, derotate, turn_between
from .tracking import Clock

BLOCKS = 48, 256  # the least and the most symbols between two updates of the loop


class SingleCarrier(Demodulator):
    """Updates come at fixed symbols, so the result does not depend on how the stream is cut."""

    def __init__(self, frame: Frame, user: int, samples: Samples, pulse: Pulse) -> None:
        super().__init__(frame, user, samples, pulse)
        self._clock = Clock(frame.length * pulse.spacing, pulse.spacing)
        self._symbols = np.empty(BLOCKS[1], np.complex128)  # this block's, corrected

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
        header = self._read(self._positions(SYNC_LENGTH, header_length(frame))[0])
        split = preamble_length(frame) - SYNC_LENGTH
        frequency, variance = self._with_known(
            *self._refine(header[:split], sync), self._pulse.spacing
        )
        header = derotate(header, frequency)

        self._start_decisions(header[split:])
        # Time 0 is the payload's first symbol.
        middle = -(len(self._reference) + 1) / 2
        phase = self.decisions.phase + frequency * (len(header) + middle)
        self._loop.start(middle, phase, frequency, (self.decisions.variance, 2 * variance))
        self.left, self._block = frame.payload_length, range(len(self._reference))
        return channel_row(frame, header[:split].reshape(frame.pilot_repeats, -1))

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
                _, error, noise = self.decisions.decide(self._symbols[: len(block)])
                self._loop.update((block.start + stop - 1) / 2, error, noise)
                self._block = self._loop.next_block(block, *BLOCKS)
        self.left -= count
        return bounded(symbols)
