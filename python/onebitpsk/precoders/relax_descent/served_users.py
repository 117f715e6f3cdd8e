"""Whom relax-descent serves. One hopeless user would take all the power, so it is dropped."""

import numpy as np

from ...phy.types import Array, Real

GIVE_UP_DB = 35.0  # the default of the option give_up_db


def quantile(values: Real, is_counted: Array, share: float) -> Real:
    """Return a quantile of the counted values along the last axis, which is kept; 0 if none is.

    No value may be negative.
    """
    ranked = np.sort(values * is_counted, axis=-1).reshape(-1, values.shape[-1])
    num_above = ((is_counted.sum(axis=-1) - 1) * (1 - share)).astype(int)
    chosen = ranked[np.arange(len(ranked)), -1 - num_above.ravel()]
    return chosen.reshape(*values.shape[:-1], 1)


def is_strong_enough(amplitudes: Real, give_up_db: float) -> Array:
    """Return which users' channels are no more than `give_up_db` below the median one."""
    median = quantile(amplitudes, amplitudes > 0, 0.5)
    return amplitudes > median * 10 ** (-give_up_db / 20)


def min_orthogonal_share(antennas: int, half_distance: float) -> float:
    """Return the share of a user's channel power that must be orthogonal to the other users'.

    With less, the DACs' steps are too coarse to tell them apart.
    """
    return min(max(0.5 / (antennas * half_distance) ** 2, 1e-5), 1e-3)


def load_regularisation(users: int, antennas: int) -> float:
    """Return the least regularisation of H H^H, for rows of unit length.

    With about as many users as antennas, some interference is cheaper than none.
    """
    load = users / antennas
    return max(0.3 * min(load, 1) ** 10, 4 * (load - 1), 1e-6)
