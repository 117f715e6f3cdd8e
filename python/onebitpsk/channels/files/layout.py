"""Guesses from an array's shape and values whether it is wideband, and how its band lies."""

import numpy as np

from ...phy.types import Array
from .axes import guesses, link_size
from .entry import Entry, Names, in_memory, join_parts

LEAST_SUBCARRIERS = 12
SMOOTH = 0.75  # the correlation of neighbours
WIFI = (30, 52, 53, 56, 57, 114, 117, 234, 242, 245, 484, 996)
WEAK = 0.1  # of the median power, which marks a guard band
MOST_VALUES = 2**22


def _smoothness(values: Array, axis: int) -> float:
    """A line of antennas is smooth too, but its slope of phase differs from user to user. A
    constant axis is a standing time."""
    lines = np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
    lines = np.nan_to_num(
        lines[:: -(-lines.size // MOST_VALUES)].astype(complex), posinf=0, neginf=0
    )
    early, late = lines[:, :-1], lines[:, 1:]
    if (early == late).all():
        return 0
    return float(abs(np.vdot(early, late)) / (abs(late) * abs(early) + 1e-300).sum())


def _rank(values: Array, axis: int, is_matlab: bool) -> tuple[bool, bool, bool, int] | None:
    """How likely it is to be frequency; None if not at all."""
    if (length := values.shape[axis]) < LEAST_SUBCARRIERS:
        return None
    is_smooth = _smoothness(values, axis) > SMOOTH
    is_tones = length in WIFI or (length % 12 == 0 and length > 24)
    is_usual = is_tones or (length >= 64 and not length & (length - 1))
    is_ours = values.ndim == 4 and axis == 1 and is_usual and not is_matlab
    is_likely = is_smooth or is_tones or is_ours if values.ndim > 3 else is_smooth and is_usual
    return (is_smooth, is_tones, is_usual, length) if is_likely else None


def _sionna(shape: tuple[int, ...]) -> Names:
    """[batch,] receivers, their antennas, transmitters, their antennas, time, subcarriers."""
    first, names = len(shape) - 6, ["realization"] * (len(shape) - 1) + ["subcarrier"]
    base, users = (
        (first + 3, first) if shape[first + 3] >= shape[first + 1] else (first + 1, first + 2)
    )
    names[base], names[users + (shape[users] == 1)] = "antenna", "user"
    return tuple(names)


def is_from_sionna(entry: Entry) -> bool:
    return len(entry.shape) in (6, 7) and not entry.matlab and entry.shape[-1] >= LEAST_SUBCARRIERS


def likeliest_axes(entry: Entry) -> Names:
    """Frequency is the smooth axis. Time may be smooth too, so a usual count of tones decides."""
    if is_from_sionna(entry):
        return _sionna(entry.shape)
    shape = tuple(length for length in entry.shape if length > 1)
    if len(shape) < 3:
        return next(guesses(entry))
    values = entry.read().reshape(shape)
    if shape[-1] == 2 and values.dtype.kind != "c":
        joined = in_memory(join_parts(values[..., 0], values[..., 1]), entry.matlab)
        return (*likeliest_axes(joined), "iq")
    ranks = {
        axis: rank for axis in range(len(shape)) if (rank := _rank(values, axis, entry.matlab))
    }
    if ranks:
        band = max(ranks, key=lambda axis: ranks[axis])
        rest = (*shape[:band], *shape[band + 1 :])
        names = next(guesses(entry._replace(shape=rest)))
        users, antennas = link_size(rest, names)
        # Antennas in line of sight are smooth too. Without them, the rest makes no link.
        if 4 * users <= antennas or ranks[band][1]:
            return (*names[:band], "subcarrier", *names[band:])
    return next(guesses(entry))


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
