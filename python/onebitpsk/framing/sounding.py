"""What a user learns from the preamble: where the frame is, its carrier offset, its row of H."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..phy.types import Complex, Real
from .frame import SYNC_CHIPS, SYNC_LENGTH, SYNC_SHAPE, Frame, channel_row, pilot_period

VISIT = SYNC_SHAPE[-1]
# Noise alone scores 1/16 on average, and passes this about once in 1e10 positions.
SYNC_THRESHOLD = 0.21
TINY = 1e-100


class Sounding(NamedTuple):
    frequency: float  # radians a symbol
    variance: float  # of the frequency
    row: Complex


def sync_scores(samples: Complex, spacing: int) -> Real:
    """For each start that fits, the mean share of a visit's energy that matches the sync word.

    Symbols are `spacing` samples apart. Each visit has its own unknown gain, so they add as powers.
    """
    starts = len(samples) - (SYNC_LENGTH - 1) * spacing
    windows = sliding_window_view(samples, (VISIT - 1) * spacing + 1)[:, ::spacing]
    energy = (np.abs(windows) ** 2).sum(axis=1) + TINY
    scores = np.zeros(starts)
    for first in range(0, SYNC_LENGTH, VISIT):
        span = slice(first * spacing, first * spacing + starts)
        match = windows[span] @ SYNC_CHIPS[first : first + VISIT].conj()
        scores += np.abs(match) ** 2 / energy[span]
    return scores / SYNC_LENGTH


def derotate(symbols: Complex, frequency: float) -> Complex:
    return symbols * np.exp(-1j * frequency * np.arange(len(symbols)))


def _turn(earlier: Complex, later: Complex) -> float:
    return float(np.angle(np.vdot(earlier, later)))


def sound(frame: Frame, preamble: Complex) -> Sounding:
    """Estimate the carrier offset over ever longer lags, each resolving the next, then the row."""
    despread = preamble[:SYNC_LENGTH] * SYNC_CHIPS.conj()
    halves = despread.reshape(-1, 2, VISIT // 2).sum(axis=-1)
    frequency = _turn(halves[:, 0], halves[:, 1]) / (VISIT // 2)

    visits = derotate(despread, frequency).reshape(SYNC_SHAPE)
    gains, lag = visits.mean(axis=-1), SYNC_SHAPE[2] * VISIT
    noise = float(visits.var(axis=-1, ddof=1).mean()) + TINY
    frequency += _turn(gains[:, 0], gains[:, 1]) / lag
    variance = 2 * noise / (VISIT * float(np.vdot(gains, gains).real) + TINY) / lag**2

    repeats, period = frame.pilot_repeats, pilot_period(frame)
    pilots = derotate(preamble[SYNC_LENGTH:], frequency).reshape(repeats, period)
    if repeats > 1:
        ratio = noise / (abs(complex(np.vdot(pilots[:-1], pilots[1:]))) / (repeats - 1) + TINY)
        own = (ratio / (repeats - 1) ** 2 + period * ratio**2 / (2 * repeats - 2)) / period**2
        weight = variance / (variance + own + TINY)
        frequency += weight * _turn(pilots[:-1], pilots[1:]) / period
        variance *= 1 - weight
        pilots = derotate(preamble[SYNC_LENGTH:], frequency).reshape(repeats, period)
    return Sounding(frequency, variance, channel_row(frame, pilots))
