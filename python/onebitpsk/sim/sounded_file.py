"""Prepares stored channels for a link that sounds them."""

import warnings
from dataclasses import replace

import numpy as np

from ..channels.convolution import MAX_MISSED_POWER, as_taps, sufficient_prefix
from ..channels.pool import Pool
from ..phy.link import unit_power
from ..phy.ofdm import Ofdm
from ..phy.types import Complex
from .config import ChannelFile

MIN_CORRELATION = 0.9  # between one frame's channel and the next, for last frame's CSI to be of use


def _as_taps(pool: Pool, grid: Ofdm) -> Complex:
    """Turn frequency responses into taps, because the preamble is not made of OFDM symbols.

    They are normalised first, so that the power is that in the band, whatever the taps make of the
    other frequencies.
    """
    all_users = replace(pool, users=pool.values.shape[-2])
    responses = all_users.take(range(len(pool.values)), np.random.default_rng(0))
    taps, missed = as_taps(grid, responses)
    if missed <= MAX_MISSED_POWER:
        return taps
    candidates = [max(grid.fft_length // share, grid.prefix_length) for share in (16, 8, 4, 2)]
    prefix = sufficient_prefix(grid, pool.values, candidates)
    if prefix is None:
        advice = (
            "it is noisy or its subcarriers are out of order, so use --csi perfect, without packets"
        )
    else:
        advice = f"use --ofdm {grid.fft_length},{grid.occupied},{prefix}"
    raise ValueError(
        "sounding needs a channel whose delays are spread over no more than the prefix, but "
        f"{missed:.1%} of this one's power is not; {advice}"
    )


def _first_two_are_alike(channels: Complex) -> bool:
    """Compare each user's channel in the first two realisations. A single one is like itself."""
    by_user = np.moveaxis(channels[:2], -2, 1)
    vectors = unit_power(by_user.reshape(*by_user.shape[:2], 1, -1))
    correlation = abs((vectors[0] * vectors[-1].conj()).mean(axis=-1)).mean()
    return len(vectors) == 1 or correlation >= MIN_CORRELATION


def prepared_for_sounding(
    file: ChannelFile, size: tuple[int, int], grid: Ofdm | None, is_new_each_frame: bool
) -> ChannelFile:
    """Read the file, and return its channels as an array in a form that a preamble can pass."""
    pool = file.read(size, grid)
    if grid and pool.axis == "subcarrier":
        pool = replace(pool, values=_as_taps(pool, grid), axis="tap", normalize="none")
    if is_new_each_frame and (pool.is_random or not _first_two_are_alike(pool.values)):
        warnings.warn(
            "each frame takes the file's next channel, which is unlike the one that was sounded; "
            "--correlation 1 holds the first, in place of any --coherence",
            stacklevel=1,
        )
    return file.with_channels(pool)
