"""The statistics of stored channels, and a link that suits them."""

import math
from typing import NamedTuple

import numpy as np

from ..phy import checks
from ..phy.link import split_scale
from ..phy.ofdm import Ofdm
from ..phy.types import Array, Real
from .convolution import sufficient_prefix
from .files.layout import usable_half

MAX_CONDITION_SAMPLES = 500  # matrices
# One-bit DACs want this many antennas for each user. On a flat channel half as many do for QPSK.
ANTENNAS_PER_USER = 8
UNEQUAL_POWERS = 10  # from this ratio between two users on, they should be normalised one by one


class Statistics(NamedTuple):
    """A matrix is usable if it is finite and not all zero. The arrays are empty if none is."""

    matrices: int
    not_finite: int
    all_zero: int
    zero_rows: int  # in the usable ones
    powers_db: Real  # of each user's row, for one antenna
    condition_numbers: Real
    is_real: bool


def statistics(matrices: Array, users: int) -> Statistics:
    """`matrices` is (n, K, Nt). The condition numbers are those of the first `users` rows."""
    finite = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    has_row = finite.any(axis=2)
    is_usable = has_row.any(axis=1)
    usable = finite[is_usable]
    powers_db = condition_numbers = np.zeros(0)
    if len(usable):
        amplitudes = split_scale(usable[:, :, None])[1].ravel()
        powers_db = 20 * np.log10(amplitudes[amplitudes > 0])
        step = math.ceil(len(usable) / MAX_CONDITION_SAMPLES)
        with np.errstate(all="ignore"):
            condition_numbers = np.linalg.cond(split_scale(usable[::step, :users])[0])
    return Statistics(
        matrices=len(matrices),
        not_finite=len(matrices) - len(finite),
        all_zero=len(finite) - len(usable),
        zero_rows=int((~has_row[is_usable]).sum()),
        powers_db=powers_db,
        condition_numbers=condition_numbers,
        is_real=not usable.imag.any(),
    )


class SuggestedLink(NamedTuple):
    users: int  # fewer than are stored if one-bit DACs cannot serve them all at once
    needs_qpsk: bool
    has_nan: bool
    has_unequal_users: bool
    grid: Ofdm | None


def _power_of_two_from(value: int) -> int:
    return 1 << (value - 1).bit_length()


def _grid_for_taps(num_taps: int) -> Ofdm:
    """The cyclic prefix holds the taps, and is a sixteenth of the FFT where that is possible."""
    size = min(max(_power_of_two_from(16 * (num_taps - 1)), 256), 4096)
    return Ofdm(size, size * 15 // 32, min(max(size // 16, num_taps - 1), size))


def _grid_for_subcarriers(values: Array) -> Ofdm:
    """One-bit DACs need about as many empty subcarriers as occupied ones."""
    occupied = min(2 * usable_half(values), 2048)
    size = max(_power_of_two_from(2 * occupied), 16)
    first = (values.shape[1] - occupied) // 2
    band = np.nan_to_num(values[:4, first : first + occupied])
    shortest = Ofdm(size, occupied, size // 16)
    prefix = sufficient_prefix(shortest, band, (size // 16, size // 8, size // 4))
    return shortest if prefix is None else Ofdm(size, occupied, prefix)


def suggest_link(values: Array, axis: str | None) -> SuggestedLink:
    """`values` is (realisations, K, Nt), or has a "tap" or "subcarrier" `axis` second."""
    stored_users, antennas = values.shape[-2:]
    servable = antennas // ANTENNAS_PER_USER if axis else antennas // (ANTENNAS_PER_USER // 2)
    users = stored_users
    if stored_users > min(servable, checks.MAX_USERS):
        users = max(antennas // ANTENNAS_PER_USER, 1)

    entry_powers = np.nan_to_num(abs(values).astype(float) ** 2)
    powers = entry_powers.reshape(len(values), -1, stored_users, antennas).sum(axis=(1, 3))
    excess = powers.max(axis=1) - UNEQUAL_POWERS * powers.min(axis=1)
    grid = None
    if axis:
        grid = _grid_for_taps(values.shape[1]) if axis == "tap" else _grid_for_subcarriers(values)
    return SuggestedLink(
        users=users,
        needs_qpsk=antennas < ANTENNAS_PER_USER * users,
        has_nan=not np.isfinite(values).all(),
        has_unequal_users=bool(np.median(excess) > 0),
        grid=grid,
    )
