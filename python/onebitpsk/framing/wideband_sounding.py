"""What a user learns from an OFDM frame's pilots."""

import numpy as np

from ..phy.ofdm import Ofdm
from ..phy.types import Array, Complex, Real
from .frame import TAP_GUARD, Frame, chirp, pilot_rows
from .sync import TINY

STAYING = 3e-4  # what it is worth to leave the windows where they are


def pilot_times(frame: Frame, grid: Ofdm, rows: int) -> Array:
    """(repeats, rows, taps): the samples of each pilot after its prefix, from the first's start."""
    blocks = np.arange(frame.pilot_repeats * rows).reshape(-1, rows)
    blocks = np.take_along_axis(blocks, pilot_rows(frame, blocks).argsort(axis=1), axis=1)
    count = len(chirp(grid))
    return blocks[..., None] * (grid.prefix_length + count) + grid.prefix_length + np.arange(count)


def fine_frequency(pilots: Complex, times: Array, block: int) -> float:
    """The carrier offset, in radians a sample, at which equal pilots agree best."""
    apart = range(1, min(len(pilots), 4))
    matches = np.concatenate(
        [(pilots[n:] * pilots[:-n].conj()).sum(axis=-1).ravel() for n in apart]
    )
    lags = np.concatenate([(times[n:, :, 0] - times[:-n, :, 0]).ravel() for n in apart])
    by_lag = np.zeros(16 << int(lags.max() // block).bit_length(), complex)
    np.add.at(by_lag, lags // block, matches)
    # Lags with a common factor fit several offsets alike, of which the smallest is right.
    turns = np.fft.fftfreq(len(by_lag), 1.0)
    frequency = 2 * np.pi / block * turns[(np.fft.fft(by_lag).real * (1 - abs(turns))).argmax()]
    matches *= np.exp(-1j * frequency * lags)
    return float(frequency + lags @ matches.imag / (lags**2.0 @ abs(matches) + TINY))


def deconvolve(grid: Ofdm, heard: Complex, noise: float) -> tuple[Complex, Real]:
    """Each antenna's taps (taps, Nt) from its chirp (Nt, taps), and their mean powers.

    Tap TAP_GUARD has no delay. The antennas share their delays, so the first estimate's powers
    weigh the next, which keeps the noise out of the empty taps.
    """
    count = heard.shape[-1]
    spread = chirp(grid)[(np.arange(count)[:, None] - np.arange(count) + TAP_GUARD) % count]
    power = float(np.mean(abs(heard) ** 2)) + TINY
    prior, noise = np.full(count, power / count), max(noise, 1e-7 * power)
    for _ in range(3):
        covariance = (spread * prior) @ spread.conj().T + noise * np.eye(count)
        taps = prior[:, None] * (spread.conj().T @ np.linalg.solve(covariance, heard.T))
        profile = (abs(taps) ** 2).mean(axis=1)
        prior = profile + 1e-4 * power
    return taps, profile


def best_shift(grid: Ofdm, profile: Real) -> int:
    """By how many samples to delay the windows, so that the paths lie well within the prefix."""
    count = len(profile)
    shifts = np.arange(count) - count // 2
    delays = (
        np.arange(count) - TAP_GUARD - shifts[:, None] - grid.prefix_length / 2 + count / 2
    ) % count
    off_centre = abs(delays - count / 2)
    costs = np.maximum(off_centre - grid.prefix_length / 2, 0) + 1e-4 * off_centre**2
    totals = costs @ profile - STAYING * profile.sum() * (shifts == 0)
    return int(shifts[totals.argmin()])
