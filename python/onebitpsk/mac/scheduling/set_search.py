"""Searches for the set of users with the greatest weighted sum rate, by adding or removing one."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...phy.types import Array, Real
from .coupling import SpatialCoupling

# Our MCSs carry about log2(1 + SINR / SHANNON_GAP) bits in a symbol.
SHANNON_GAP = 3.5
MAX_STEPS = 16  # in one search; the next frame's goes on from there
HYSTERESIS = 0.02  # the share of one user's value that a change must gain


@dataclass(frozen=True)
class Prospects:
    """What each user would make of the power. All arrays are (K,)."""

    weights: Real
    lone_sinrs: Real
    lowest_sinrs: Real  # that the lowest MCS needs
    lowest_rates: Real  # its bits in a symbol
    highest_rates: Real  # that the user's MCSs and its backlog allow
    max_first_shares: Real  # the most power that is set aside for its lowest MCS

    def rates(self, sinrs: Real) -> Real:
        """Return the rates, on a smooth curve through the lowest MCS. A lower SINR gets that."""
        capacities = np.log1p(sinrs / SHANNON_GAP) / np.log1p(self.lowest_sinrs / SHANNON_GAP)
        return np.minimum(self.lowest_rates * np.maximum(capacities, 1), self.highest_rates)

    def values(self, enhancements: Real) -> Real:
        """Return the weighted sum rate of each set, given as a row of noise enhancements.

        Each user in a set gets the power for its lowest MCS, and an even part of the rest. If the
        power is too little for that, the value is minus the power that the set would need.
        """
        is_served = enhancements > 0
        full_power_sinrs = self.lone_sinrs / np.where(is_served, enhancements, 1)
        first_shares = np.minimum(self.lowest_sinrs / full_power_sinrs, self.max_first_shares)
        needed = (first_shares * is_served).sum(axis=-1, keepdims=True)
        num_served = np.maximum(is_served.sum(axis=-1, keepdims=True), 1)
        shares = first_shares + np.maximum(1 - needed, 0) / num_served
        sum_rates = (self.rates(shares * full_power_sinrs) * is_served) @ self.weights
        return np.where(needed[..., 0] <= 1, sum_rates, -needed[..., 0])


class ValuedSet(NamedTuple):
    users: list[int]  # in rising order
    value: float

    def is_beaten_by(self, value: float) -> bool:
        return value > self.value + HYSTERESIS * abs(self.value) / max(len(self.users), 1)


def value_of(users: Collection[int], coupling: SpatialCoupling, prospects: Prospects) -> ValuedSet:
    ordered = sorted(users)
    enhancements = np.zeros(len(prospects.weights))
    if ordered:
        enhancements[ordered] = coupling.enhancements(ordered)
    return ValuedSet(ordered, float(prospects.values(enhancements)))


def improve(
    start: Collection[int], is_free: Array, coupling: SpatialCoupling, prospects: Prospects
) -> ValuedSet:
    """Take the best step for as long as one helps. Only users with `is_free` join or leave."""
    best = value_of(start, coupling, prospects)
    for _ in range(MAX_STEPS if is_free.any() else 0):
        values = prospects.values(coupling.after_each_toggle(best.users))
        user = int(np.where(is_free, values, -np.inf).argmax())
        if not best.is_beaten_by(values[user]):
            break
        best = ValuedSet(sorted({user} ^ set(best.users)), float(values[user]))
    return best
