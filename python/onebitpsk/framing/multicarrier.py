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
from .tracking import Decisions, PhaseLoop, energy
from .wideband_sounding import best_shift, deconvolve, fine_frequency, pilot_times

CLOCK_VARIANCE = (5e-5) ** 2
MOST_DRIFT = 3e-4
FINER = 16  # steps in a sample, when the reference's delay is sought


class Multicarrier(Demodulator):
    """The precoder has made the subcarriers alike, so only a gain, a phase and a delay are left.

    Two loops follow the last two, counting time in OFDM symbols.
    """

    def __init__(self, frame: Frame, user: int, samples: Samples, pulse: Pulse, grid: Ofdm) -> None:
        super().__init__(frame, user, samples, pulse)
        self._grid, self._times = grid, pilot_times(frame, grid, pilot_period(frame))
        self._slopes = 2 * np.pi * grid.subcarriers / grid.fft_length  # phase for a sample's delay
        self._delay, self._turns = PhaseLoop(), QUARTER_TURNS[scrambling(frame, user)].conj()

    @property
    def drifts(self) -> tuple[float, float]:
        frequency = self.carrier + self._loop.rate / self._grid.length
        return frequency / (2 * np.pi), self._delay.rate / self._grid.length

    def _read(self, times: Array, dc: complex) -> Complex:
        """The samples at these times of the frame, without DC and carrier offset."""
        first, stop = int(times.min()), int(times.max()) + 1
        values = self._samples.take(self._origin + first, self._origin + stop)[times - first]
        return (values - dc) * np.exp(-1j * self.carrier * times)

    def _sound(self, sync: Sync) -> Complex:
        frame, grid, spacing = self._frame, self._grid, self._pulse.spacing
        times = self._times + SYNC_LENGTH * spacing
        self._origin, self.carrier = (
            round(sync.position) - grid.prefix_length // 2,
            sync.frequency / spacing,
        )
        block, pilots = grid.prefix_length + len(chirp(grid)), self._read(times, sync.dc)
        self.carrier += fine_frequency(pilots, times, block)

        # What differs between the repeats is noise, and DC as the carrier offset turns it.
        pilots, tone = self._read(times, sync.dc), np.exp(-1j * self.carrier * times)
        rest, tone = pilots - pilots.mean(axis=0), tone - tone.mean(axis=0)
        error = np.vdot(tone, rest) / (energy(tone) + SYNC_LENGTH / 16)
        noise = energy(rest - error * tone) / (rest.size - rest[0].size) + TINY
        self._dc.add(sync.dc + error, 4 * (noise / (energy(tone) + SYNC_LENGTH / 16)) ** 0.5)
        self._noise.add(noise, 0.3 * noise)

        def taps() -> tuple[Complex, Array]:
            heard = channel_row(frame, self._read(times, self._dc.value))
            return deconvolve(grid, heard, noise * frame.num_antennas / times[..., 0].size)

        self._origin += best_shift(grid, taps()[1])
        return taps()[0]

    def _subcarriers(self, symbol: int, shift: int = 0) -> Complex:
        grid = self._grid
        times = symbol * grid.length + grid.prefix_length + shift + np.arange(grid.fft_length)
        return np.fft.fft(self._read(times, self._dc.value), norm="ortho")[grid.subcarriers]

    def read_header(self, sync: Sync) -> Complex:
        taps, grid = self._sound(sync), self._grid
        symbols = range(preamble_length(self._frame), header_length(self._frame))
        heard = np.array([self._subcarriers(symbol) for symbol in symbols])
        known = self._modulation.points[self._reference].reshape(heard.shape)
        bins = np.zeros(FINER * grid.fft_length, complex)
        bins[grid.subcarriers] = (heard * known.conj()).sum(axis=0)
        delays = np.arange(-len(taps) * FINER, len(taps) * FINER)
        self._first_delay = delays[abs(np.fft.ifft(bins))[delays].argmax()] / FINER

        self.heard_reference = (heard * np.exp(1j * self._slopes * self._first_delay)).ravel()
        self.decisions = Decisions(self.heard_reference, self._reference, self._modulation)
        middle, variance = float(np.mean(symbols)), self.decisions.variance
        turn_variance = 12 * variance / (symbols.start**2 + 1)  # the pilots tell no less than this
        self._loop.start(middle, self.decisions.phase, 0, (variance, turn_variance))
        variances = variance / np.mean(self._slopes**2) + FINER**-2, CLOCK_VARIANCE * grid.length**2
        self._delay.start(middle, 0, 0, variances)
        self.left = self._frame.length - symbols.stop
        return taps

    def read_payload(self) -> Complex:
        symbols, first = [np.zeros(0, complex)], len(self._turns) - self.left * self._grid.occupied
        while self.left:
            symbol = self._frame.length - self.left
            most = 1 + MOST_DRIFT * symbol * self._grid.length
            drift = min(max(self._delay.at(symbol), -most), most)
            if self._origin + (symbol + 1) * self._grid.length + round(drift) > self._samples.end:
                break
            phases = self._slopes * (self._first_delay + drift - round(drift)) - self._loop.at(
                symbol
            )
            symbols.append(
                self._subcarriers(symbol, round(drift)) * np.exp(1j * phases) / self.decisions.gain
            )
            turned, error, noise = self.decisions.decide(symbols[-1])
            self._loop.update(symbol, error, noise)
            leverage = self._slopes**2 @ abs(turned) + TINY
            late = -self._slopes @ (turned.imag - error * turned.real) / leverage
            self._delay.update(symbol, float(late), noise / float(np.mean(self._slopes**2)))
            self.left -= 1
        scrambled = np.concatenate(symbols)
        return bounded(scrambled * self._turns[first:][: len(scrambled)])
