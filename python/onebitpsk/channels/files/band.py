"""Guesses from a frequency response how its band lies: where DC is, and where the guards are."""

import numpy as np

from ...phy.types import Array

WEAK = 0.1  # of the median power, which marks a guard band


def likeliest_order(values: Array) -> str | None:
    """Of (R, n, K, Nt): "centred", "fft", or None for a band without DC. A whole FFT is weak or
    has a break where the two ends of its band meet."""
    count = values.shape[1]
    if count & (count - 1):
        return "centred" if count % 2 else None
    powers = np.nanmean(abs(values) ** 2, axis=(0, 2, 3))
    steps = np.nanmean(abs(values - np.roll(values, 1, axis=1)) ** 2, axis=(0, 2, 3))
    middle, ends = powers[count // 2 - 2] + powers[count // 2 + 2], powers[2] + powers[-2]
    if min(middle, ends) < 0.5 * max(middle, ends):
        return "fft" if middle < ends else "centred"
    return "fft" if steps[count // 2] > 3 * steps[0] else "centred"


def usable_half(values: Array) -> int:
    """Of (R, S, K, Nt) in a grid's order: the subcarriers on each side, without the guards."""
    powers, half = np.nanmean(abs(values) ** 2, axis=(0, 2, 3)), values.shape[1] // 2
    is_strong = np.minimum(powers[half:], powers[:half][::-1]) >= WEAK * np.nanmedian(powers)
    return int(np.flatnonzero(is_strong).max(initial=0)) + 1
