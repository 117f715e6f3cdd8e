"""What a user learns from the pilots of an OFDM frame: CFO, DC, noise, taps and FFT timing."""

from typing import NamedTuple

import numpy as np

from ...phy.ofdm import Ofdm
from ...phy.types import Array, Complex, Real
from ..frame import (
    GUARD_TAPS,
    SYNC_CHIPS,
    Frame,
    chip_samples,
    num_taps,
    pilots_per_repeat,
    samples_per_pilot,
    sync_samples,
)
from ..preamble import chirp, hadamard_rows
from .channel_estimation import separate_antennas
from .numerics import TINY, energy
from .sample_buffer import SampleBuffer
from .sync_word import Sync
from .tracking import DcAndNoise

MAX_REPEAT_DISTANCE = 3  # each pilot is compared with its copies in this many later repeats
CFO_ZERO_PADDING = 16
SYNC_DC_SAMPLES = SYNC_CHIPS / 16  # the sync word's DC counts as a mean of this many pilot samples
LMMSE_ITERATIONS = 3
MIN_NOISE_SHARE = 1e-7  # of the received power; it keeps the LMMSE system well conditioned
MIN_TAP_SHARE = 1e-4  # of the received power; it lets a tap that looked empty come back
# The cost of a window position is in samples by which a path lies outside the cyclic prefix. These
# small terms break ties: towards the middle of the prefix, and towards not moving at all.
OFF_CENTRE_COST = 1e-4
HYSTERESIS = 3e-4


def cfo_correction(cfo: float, times: Array) -> Complex:
    """Return exp(-j cfo t) for rows of consecutive times t, with one exponential for each row."""
    along_row = np.exp(-1j * cfo * np.arange(times.shape[-1]))
    return np.exp(-1j * cfo * times[..., :1]) * along_row


def _pilot_times(frame: Frame, grid: Ofdm) -> Array:
    """Return the samples of the frame that hold the chirps, without their cyclic prefixes.

    The shape is (repeats, P, taps), and each repeat is sorted by the row of the Hadamard matrix.
    """
    numbers = np.arange(frame.pilot_repeats * pilots_per_repeat(frame))
    numbers = numbers.reshape(frame.pilot_repeats, -1)
    numbers = np.take_along_axis(numbers, hadamard_rows(frame, numbers).argsort(axis=1), axis=1)
    starts = sync_samples(frame) + numbers * samples_per_pilot(grid) + grid.prefix_length
    return starts[..., None] + np.arange(num_taps(grid))


def _residual_cfo(pilots: Complex, times: Array, pilot_samples: int) -> float:
    """Return the CFO at which equal pilots agree best, in radians per sample.

    Two equal pilots that are L samples apart have a correlation c with the phase cfo L. An FFT over
    the lags finds the peak of sum Re(c exp(-j cfo L)), and one Newton step refines it.
    """
    distances = range(1, min(len(pilots) - 1, MAX_REPEAT_DISTANCE) + 1)
    correlations = np.concatenate(
        [(pilots[n:] * pilots[:-n].conj()).sum(axis=-1).ravel() for n in distances]
    )
    lags = np.concatenate([(times[n:, :, 0] - times[:-n, :, 0]).ravel() for n in distances])
    fft_size = CFO_ZERO_PADDING << int(lags.max() // pilot_samples).bit_length()
    by_lag = np.zeros(fft_size, complex)
    np.add.at(by_lag, lags // pilot_samples, correlations)
    # Lags with a common factor fit several CFOs equally well. The taper prefers the smallest.
    cycles_per_pilot = np.fft.fftfreq(fft_size, 1.0)
    fits = np.fft.fft(by_lag).real * (1 - abs(cycles_per_pilot))
    coarse = 2 * np.pi / pilot_samples * cycles_per_pilot[fits.argmax()]
    correlations *= np.exp(-1j * coarse * lags)
    return float(coarse + lags @ correlations.imag / (lags**2.0 @ abs(correlations) + TINY))


def _deconvolve(grid: Ofdm, chirps: Complex, noise_power: float) -> tuple[Complex, Real]:
    """Return the taps, (taps, Nt), and their power delay profile, from chirps (Nt, taps).

    Each antenna's chirp is y = C h + noise, where C is circulant. With the profile D, the LMMSE
    estimate is h = D C' (C D C' + N I)^-1 y. All antennas share their delays, so D is learned from
    them in a few iterations, which keeps noise out of the empty taps. Tap GUARD_TAPS has no delay.
    """
    size = num_taps(grid)
    circulant = chirp(grid)[(np.arange(size)[:, None] - np.arange(size) + GUARD_TAPS) % size]
    power = float(np.mean(abs(chirps) ** 2)) + TINY
    noise_power = max(noise_power, MIN_NOISE_SHARE * power)
    prior = np.full(size, power / size)
    for _ in range(LMMSE_ITERATIONS):
        covariance = (circulant * prior) @ circulant.conj().T + noise_power * np.eye(size)
        taps = prior[:, None] * (circulant.conj().T @ np.linalg.solve(covariance, chirps.T))
        profile = (abs(taps) ** 2).mean(axis=1)
        prior = profile + MIN_TAP_SHARE * power
    return taps, profile


def _best_window_shift(grid: Ofdm, profile: Real) -> int:
    """Return by how many samples to delay the windows, so that the paths lie within the prefix."""
    size = len(profile)
    shifts = np.arange(size) - size // 2
    # (shifts, taps): each tap's circular distance from the middle of the cyclic prefix.
    from_middle = np.arange(size) - GUARD_TAPS - shifts[:, None] - grid.prefix_length / 2
    distances = abs((from_middle + size / 2) % size - size / 2)
    costs = np.maximum(distances - grid.prefix_length / 2, 0) + OFF_CENTRE_COST * distances**2
    totals = costs @ profile - HYSTERESIS * profile.sum() * (shifts == 0)
    return int(shifts[totals.argmin()])


class Sounding(NamedTuple):
    taps: Complex  # (taps, Nt)
    cfo: float  # in radians per sample
    origin: int  # the position from which the frame's FFT windows count


class OfdmSounder:
    """Reads each frame's pilots. The DC, the noise and the windows' shift carry over."""

    def __init__(self, frame: Frame, grid: Ofdm, samples: SampleBuffer) -> None:
        self._frame = frame
        self._grid = grid
        self._samples = samples
        self._times = _pilot_times(frame, grid)
        self._window_shift = 0
        self.dc_and_noise = DcAndNoise()

    def sound(self, sync: Sync) -> Sounding:
        # The sync word shows the strongest paths, which go to the middle of the cyclic prefix.
        origin = round(sync.position) - self._grid.prefix_length // 2 + self._window_shift
        pilots = self._read_pilots(origin, sync.dc)
        cfo = sync.cfo.value / chip_samples(self._frame)
        derotated = pilots * cfo_correction(cfo, self._times)
        cfo += _residual_cfo(derotated, self._times, samples_per_pilot(self._grid))
        correction = cfo_correction(cfo, self._times)
        noise_power = self._update_dc_and_noise(pilots * correction, correction, sync.dc)

        taps, profile = self._estimate_taps(origin, correction, noise_power)
        if shift := _best_window_shift(self._grid, profile):
            # The pilots cannot tell shifts apart that differ by their length; take the smallest.
            half = len(taps) // 2
            wrapped = (self._window_shift + shift + half) % len(taps) - half
            origin += wrapped - self._window_shift
            self._window_shift = wrapped
            taps, _ = self._estimate_taps(origin, correction, noise_power)
        return Sounding(taps, cfo, origin)

    def _read_pilots(self, origin: int, dc: complex) -> Complex:
        return self._samples.take(origin, origin + self._times.max() + 1)[self._times] - dc

    def _update_dc_and_noise(
        self, pilots: Complex, correction: Complex, removed_dc: complex
    ) -> float:
        """Estimate the DC and the noise from the derotated pilots, and return this frame's noise.

        The repeats differ only by noise, and by leftover DC, which `correction` has made a tone.
        """
        differences = pilots - pilots.mean(axis=0)
        tone = correction - correction.mean(axis=0)
        dc_samples = energy(tone) + SYNC_DC_SAMPLES
        dc_error = np.vdot(tone, differences) / dc_samples
        degrees_of_freedom = differences.size - differences[0].size
        noise_power = energy(differences - dc_error * tone) / degrees_of_freedom + TINY
        self.dc_and_noise.add(removed_dc + dc_error, noise_power, dc_samples)
        return noise_power

    def _estimate_taps(
        self, origin: int, correction: Complex, noise_power: float
    ) -> tuple[Complex, Real]:
        pilots = self._read_pilots(origin, self.dc_and_noise.dc) * correction
        num_pilots = self._times[..., 0].size
        chirp_noise = noise_power * self._frame.num_antennas / num_pilots
        return _deconvolve(self._grid, separate_antennas(self._frame, pilots), chirp_noise)
