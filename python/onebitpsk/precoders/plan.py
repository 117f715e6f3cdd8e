"""The plan of relax-descent, flat or with OFDM: whom to serve, at what gain, and how.

Once each row is divided by its user's gain, all users want the same depth, and path loss needs no
rule of its own. The last axis of an array counts users, or antennas.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..phy.dac import Dac
from ..phy.draws import fixed_bytes
from ..phy.modulation import Modulation
from ..phy.types import Array, Real

TINY = 1e-30
GIVE_UP_DB = 35.0
GainDb = float | tuple[float, ...]


class Pass(NamedTuple):
    step: float  # the share of an antenna's pull that it follows
    growth: float  # drives the levels to the rim
    memory: float  # the share of the last error that is added to the target
    share: float  # of the way to its best place that a point slides
    push: float = 0.0  # by how much a free depth is raised above what was reached


class Ramp(NamedTuple):
    """The passes of one kind lie evenly between the first and the last."""

    first: Pass
    last: Pass
    lone: float = 0.6  # where a single pass lies

    def passes(self, count: int) -> tuple[Pass, ...]:
        places = [self.lone] if count == 1 else [index / (count - 1) for index in range(count)]
        pairs = list(zip(self.first, self.last, strict=True))
        return tuple(Pass(*(a + place * (b - a) for a, b in pairs)) for place in places)


class Sharing(NamedTuple):
    """How the power is shared among the users, and how much of it is planned with."""

    least_share: float  # of an even split of the power; with less, rounding noise drowns a user
    tilt: float  # a user's gain rises with this power of how cheap it is to serve
    backoff: float = 1.0  # the depth, against zero-forcing at full mean power
    evenness_power: float = 0.0  # the depth follows this power of the antennas' evenness
    headroom: float = 0.0  # the share of power that is left for peaks, times
    variation_power: float = 1.0  # this power of how much a sample's power varies
    rounding_loading: float = 0.0  # against the mean diagonal of the Gram matrix

    def for_dac(self, dac: Dac) -> "Sharing":
        """From that for three levels, with the backoff of a DAC whose reach is 1."""
        least_share = self.least_share * max(dac.spacing, 0.5) ** 1.5
        return self._replace(least_share=least_share, backoff=self.backoff * dac.reach)


def like_qam(modulation: Modulation) -> int:
    """The order whose constants it takes, as its points are about as far apart."""
    return 4 if modulation.clearance > 0.5 else 16 if modulation.clearance > 0.22 else 64


def quantile(values: Real, present: Array, share: float) -> Real:
    """Along the last axis, which is kept, of the values that are present; 0 if none is."""
    ranked = np.sort(values * present, axis=-1).reshape(-1, values.shape[-1])
    above = ((present.sum(axis=-1) - 1) * (1 - share)).astype(int)
    return ranked[np.arange(len(ranked)), -1 - above.ravel()].reshape(*values.shape[:-1], 1)


def audible(amplitude: Real, give_up_db: float) -> Array:
    """The users who are no more than `give_up_db` below the median one."""
    return amplitude > quantile(amplitude, amplitude > 0, 0.5) * 10 ** (-give_up_db / 20)


def resolution_for(antennas: int, modulation: Modulation) -> float:
    """A user who has less than this share of its power to itself is given up."""
    return float(np.clip(0.5 / (antennas * modulation.clearance) ** 2, 1e-5, 1e-3))


def loading_for(size: tuple[int, int]) -> float:
    """With about as many users as antennas, some interference is cheaper than none."""
    load = size[0] / size[1]
    return max(0.3 * min(load, 1) ** 10, 4 * (load - 1), 1e-6)


def _mean_of_served(values: Real) -> Real:
    return values.sum(-1, keepdims=True) / np.maximum((values > 0).sum(-1, keepdims=True), 1)


def user_gains(cost: Real, crowding: Real, sharing: Sharing) -> Real:
    """From the power that a unit point costs each user, which is 0 for those given up.

    Rounding noise does not fall as the others crowd a user, so a crowded one's least share rises.
    """
    cheapness = _mean_of_served(cost) / np.where(cost > 0, cost, np.inf)
    least = np.minimum(sharing.least_share * np.sqrt(crowding), 1)
    return np.maximum(np.sqrt(least * cheapness), cheapness**sharing.tilt) * (cost > 0)


def gain_factors(gain_db: GainDb, users: int) -> Real:
    if np.ndim(gain_db) and np.size(gain_db) != users:
        raise ValueError(
            f"gain_db has {np.size(gain_db)} values; give one, or one for each of the {users} users"
        )
    return np.broadcast_to(10 ** (np.asarray(gain_db, float) / 20), users)


def rounding_loading(goal: Real, sharing: Sharing) -> Real:
    """For rows of unit length, on which the users' gains are `goal`, or 0 for those given up.

    Rounding noise is alike in all directions, so the weakest ones must not decide the levels.
    """
    strength = 1 / np.where(goal > 0, goal, np.inf) ** 2
    return sharing.rounding_loading * _mean_of_served(strength) * goal**2


def depth_for(power: Real, variation: Real | float, antenna_powers: Real, sharing: Sharing) -> Real:
    """What multiplies the gains, if zero-forcing them takes this mean power in a sample.

    `variation` is that power's deviation from sample to sample over its mean.
    """
    antennas = antenna_powers.shape[-1]
    evenness = np.sqrt(antenna_powers).mean(axis=-1) / np.sqrt(antenna_powers.mean(axis=-1) + TINY)
    needed = power * (1 + sharing.headroom * variation**sharing.variation_power)
    return (
        sharing.backoff * evenness**sharing.evenness_power * np.sqrt(2 * antennas / (needed + TINY))
    )


@lru_cache(maxsize=16)
def antenna_turns(antennas: int) -> Array:
    """A fixed scrambled order. In array order, neighbours in line of sight undo each other."""
    return (
        fixed_bytes("antenna turns", 4 * antennas)
        .view("<u4")
        .argsort(kind="stable")
        .astype(np.int32)
    )
