"""The statistics of stored channels, and a link that suits them."""

import math
from typing import NamedTuple

import numpy as np

from ..phy import checks
from ..phy.link import split_scale
from ..phy.ofdm import Ofdm
from ..phy.types import Array, Real
from .convolution import sufficient_prefix
from .files.band import usable_half

MAX_CONDITION_SAMPLES = 500  # matrices
MAX_PREFIX_USERS = 64  # by whose delays the cyclic prefix is chosen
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
    """`matrices` is (n, K, Nt). The condition numbers are of its first `users` nonzero rows."""
    finite = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    has_row = finite.any(axis=2)
    is_usable = has_row.any(axis=1)
    usable = finite[is_usable]
    powers_db = condition_numbers = np.zeros(0)
    if len(usable):
        amplitudes = split_scale(usable[:, :, None])[1].ravel()
        powers_db = 20 * np.log10(amplitudes[amplitudes > 0])
        step = math.ceil(len(usable) / MAX_CONDITION_SAMPLES)
        rows = np.argsort(~has_row[is_usable][::step], axis=1, kind="stable")[:, :users]
        served = np.take_along_axis(usable[::step], rows[..., None], axis=1)
        with np.errstate(all="ignore"):
            condition_numbers = np.linalg.cond(split_scale(served)[0])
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
    users: int  # fewer than are stored if some have no channel, or if one-bit DACs need that
    users_with_channel: int  # in a typical realisation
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
    with_channel = np.flatnonzero(band.any(axis=(0, 1, 3)))
    if len(with_channel):
        band = band[:, :, with_channel[:: math.ceil(len(with_channel) / MAX_PREFIX_USERS)]]
    shortest = Ofdm(size, occupied, size // 16)
    prefix = sufficient_prefix(shortest, band, (size // 16, size // 8, size // 4))
    return shortest if prefix is None else Ofdm(size, occupied, prefix)


def _usual_user_count(powers: Real) -> int:
    """Return how many users have a channel in a typical realisation. `powers` is (R, K)."""
    counts = np.sort((powers > 0).sum(axis=1))
    counts = counts[counts > 0]
    return int(counts[len(counts) // 2]) if len(counts) else powers.shape[1]


def suggest_link(values: Array, axis: str | None) -> SuggestedLink:
    """`values` is (realisations, K, Nt), or has a "tap" or "subcarrier" `axis` second."""
    stored_users, antennas = values.shape[-2:]
    servable = antennas // ANTENNAS_PER_USER if axis else antennas // (ANTENNAS_PER_USER // 2)
    entry_powers = np.nan_to_num(abs(values).astype(float) ** 2)
    powers = entry_powers.reshape(len(values), -1, stored_users, antennas).sum(axis=(1, 3))
    users = users_with_channel = _usual_user_count(powers)
    if users > min(servable, checks.MAX_USERS):
        users = max(antennas // ANTENNAS_PER_USER, 1)

    weakest = np.where(powers > 0, powers, np.inf).min(axis=1)
    is_unequal = powers.max(axis=1) > UNEQUAL_POWERS * weakest
    grid = None
    if axis:
        grid = _grid_for_taps(values.shape[1]) if axis == "tap" else _grid_for_subcarriers(values)
    return SuggestedLink(
        users=users,
        users_with_channel=users_with_channel,
        needs_qpsk=antennas < ANTENNAS_PER_USER * users,
        has_nan=not np.isfinite(values).all(),
        has_unequal_users=bool(is_unequal.mean() > 0.5),
        grid=grid,
    )
