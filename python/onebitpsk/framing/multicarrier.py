"""Reads an OFDM frame."""

import numpy as np

from ..phy.ofdm import Ofdm
from ..phy.types import Array, Complex
from .demodulator import Demodulator, bounded
from .frame import (
    QUARTER_TURNS,
    SYNC_LENGTH,
    Frame,
    channel_row,
    chirp,
    header_length,
    pilot_period,
    preamble_length,
    scrambling,
)
from .sampling import Pulse, Samples
from .sync import TINY, Sync
from .tracking import PhaseLoop, Ripple, energy
from .wideband_sounding import best_shift, deconvolve, fine_frequency, pilot_times

CLOCK_VARIANCE = (5e-5) ** 2
MOST_DRIFT = 3e-4
BLOCKS = 2, 12  # the least and the most symbols between two updates of the loops
PACE = 10
FINER = 16  # steps in a sample, when the reference's delay is sought


class Multicarrier(Demodulator):
    """The precoder has made the subcarriers alike, so only a gain, a phase and a delay are left.

    Two loops follow the last two, counting time in OFDM symbols. Updates come at fixed symbols, so
    the result does not depend on how the stream is cut.
    """

    def __init__(self, frame: Frame, user: int, samples: Samples, pulse: Pulse, grid: Ofdm) -> None:
        super().__init__(frame, user, samples, pulse, PACE)
        self._grid, self._times = grid, pilot_times(frame, grid, pilot_period(frame))
        self._slopes = 2 * np.pi * grid.subcarriers / grid.fft_length  # phase for a sample's delay
        self._delay, self._turns = PhaseLoop(), QUARTER_TURNS[scrambling(frame, user)].conj()
        self._bins, self._leverage = grid.subcarriers, float(np.mean(self._slopes**2))
        self._seen: list[Complex] = []  # of the present block
        self._ripple = Ripple(grid.occupied)
        self._shift = 0  # of the windows, which stays from frame to frame while it serves

    @property
    def drifts(self) -> tuple[float, float]:
        frequency = self.carrier + self._loop.rate / self._grid.length
        return frequency / (2 * np.pi), self._delay.rate / self._grid.length

    def _carrier_turns(self, times: Array) -> Complex:
        """What takes the carrier offset from rows of samples that follow each other."""
        within = np.exp(-1j * self.carrier * np.arange(times.shape[-1]))
        return np.exp(-1j * self.carrier * times[..., :1]) * within

    def _pilots(self, times: Array, dc: complex) -> Complex:
        return self._samples.take(self._origin, self._origin + times.max() + 1)[times] - dc

    def _sound(self, sync: Sync) -> Complex:
        frame, grid, spacing = self._frame, self._grid, self._pulse.spacing
        times, block = self._times + SYNC_LENGTH * spacing, grid.prefix_length + len(chirp(grid))
        self._origin = round(sync.position) - grid.prefix_length // 2 + self._shift
        self.carrier, pilots = sync.frequency / spacing, self._pilots(times, sync.dc)
        self.carrier += fine_frequency(pilots * self._carrier_turns(times), times, block)

        # What differs between the repeats is noise, and DC as the carrier offset turns it.
        turns = self._carrier_turns(times)
        rest, tone = (own - own.mean(axis=0) for own in (pilots * turns, turns))
        error = np.vdot(tone, rest) / (energy(tone) + SYNC_LENGTH / 16)
        noise = energy(rest - error * tone) / (rest.size - rest[0].size) + TINY
        self._dc.add(sync.dc + error, 4 * (noise / (energy(tone) + SYNC_LENGTH / 16)) ** 0.5)
        self._noise.add(noise, 0.3 * noise)

        def estimate() -> tuple[Complex, Array]:
            heard = channel_row(frame, self._pilots(times, self._dc.value) * turns)
            return deconvolve(grid, heard, noise * frame.num_antennas / times[..., 0].size)

        taps, profile = estimate()
        if (shift := best_shift(grid, profile)) == 0:
            return taps
        half = len(taps) // 2  # the pilots cannot tell shifts apart that differ by their length
        shift = (self._shift + shift + half) % len(taps) - half - self._shift
        self._origin, self._shift = self._origin + shift, self._shift + shift
        return estimate()[0]

    def _subcarriers(self, symbols: range, shift: int = 0) -> Complex:
        grid, start = self._grid, self._origin + shift + symbols.start * self._grid.length
        samples = self._samples.take(start, start + len(symbols) * grid.length) - self._dc.value
        windows = samples.reshape(len(symbols), -1)[:, grid.prefix_length :] * self._within
        times = np.array(symbols) * grid.length + grid.prefix_length + shift
        bins = np.fft.fft(windows).take(self._bins, axis=1)
        return bins * np.exp(-1j * self.carrier * times)[:, None]

    def read_header(self, sync: Sync) -> Complex:
        taps, grid = self._sound(sync), self._grid
        self._within = self._carrier_turns(np.arange(grid.fft_length)) / grid.fft_length**0.5
        symbols = range(preamble_length(self._frame), header_length(self._frame))
        heard = self._subcarriers(symbols)
        known = self._modulation.points[self._reference].reshape(heard.shape)
        bins = np.zeros(FINER * grid.fft_length, complex)
        bins[self._bins] = (heard * known.conj()).sum(axis=0)
        delays = np.arange(-len(taps) * FINER, len(taps) * FINER)
        self._first_delay = delays[abs(np.fft.ifft(bins)[delays]).argmax()] / FINER

        self._start_decisions((heard * np.exp(1j * self._slopes * self._first_delay)).ravel())
        middle, variance = (symbols.start + symbols.stop - 1) / 2, self.decisions.variance
        turn_variance = 12 * variance / (symbols.start**2 + 1)  # the pilots tell no less than this
        turn, turn_variance = self._with_known(0, turn_variance, grid.length)
        self._loop.start(middle, self.decisions.phase, turn, (variance, turn_variance))
        variances = variance / self._leverage + FINER**-2, CLOCK_VARIANCE * grid.length**2
        self._delay.start(middle, 0, 0, variances)
        self.left, self._block, self._seen = self._frame.length - symbols.stop, range(1), []
        return taps

    def read_payload(self) -> Complex:
        grid, header, parts = self._grid, header_length(self._frame), [np.zeros(0, complex)]
        first = len(self._turns) - self.left * grid.occupied
        while self.left:
            start = self._frame.length - self.left
            middle = header + sum(self._block) / len(self._block)
            most = 1 + MOST_DRIFT * middle * grid.length
            drift = min(max(self._delay.at(middle), -most), most)
            come = (self._samples.end - self._origin - round(drift)) // grid.length
            if not (
                symbols := range(start, min(header + self._block.stop, come, self._frame.length))
            ):
                break
            delay = np.exp(1j * self._slopes * (self._first_delay + drift - round(drift)))
            delay *= self._ripple.correction
            turns = np.exp(-1j * self._loop.at(np.array(symbols))) / self.decisions.gain
            self._seen.append(self._subcarriers(symbols, round(drift)) * (turns[:, None] * delay))
            parts.append(self._seen[-1].ravel())
            self.left -= len(symbols)
            if symbols.stop == header + self._block.stop:
                self._update(middle)
        scrambled = np.concatenate(parts)
        return bounded(scrambled * self._turns[first:][: len(scrambled)])

    def _update(self, time: float) -> None:
        points, turned, error, noise = self.decisions.decide(np.concatenate(self._seen))
        self._loop.update(time, error, noise)
        sums = turned.sum(axis=0)
        self._ripple.learn(sums, (points.real**2 + points.imag**2).sum(axis=0), len(points))
        across = (sums * sums.sum().conjugate()).imag / (abs(sums.sum()) + TINY)
        late = -self._slopes @ across / (self._slopes**2 @ abs(sums) + TINY)
        self._delay.update(time, self.decisions.enlarged(float(late)), noise / self._leverage)
        self._block, self._seen = self._loop.next_block(self._block, *BLOCKS), []
