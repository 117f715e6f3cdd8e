"""Searches for the set of users with the greatest weighted sum rate, by adding or removing one."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...phy.types import Array, Real
from ..link_adaptation.mcs_table import McsTable
from .coupling import SpatialCoupling

MAX_STEPS = 16  # in one search; the next frame's goes on from there
HYSTERESIS = 0.1  # the share of one user's value that a change must gain


class RateCurves:
    """Each user's rate over its SINR: straight lines between its MCSs, with the SINR in dB."""

    def __init__(self, tables: Sequence[McsTable], highest_rates: Real) -> None:
        """No user gets more than its entry of `highest_rates`, or less than its lowest MCS."""
        length = max(map(len, tables))
        padded = [table + table[-1:] * (length - len(table)) for table in tables]
        sinrs = np.array([[entry.required_sinr for entry in table] for table in padded])
        rates = np.array([[entry.efficiency for entry in table] for table in padded])
        self.lowest_sinrs: Real = sinrs[:, 0]
        self.lowest_rates: Real = rates[:, 0]
        self._highest_rates = np.maximum(highest_rates, self.lowest_rates)
        levels = np.log(sinrs)
        self._starts = levels[:, :-1]
        self._widths = np.maximum(levels[:, 1:] - self._starts, 1e-9)
        self._slopes = (rates[:, 1:] - rates[:, :-1]) / self._widths

    def at(self, sinrs: Real) -> Real:
        """Return the rates for SINRs (..., K), in bits a symbol."""
        climbed = np.minimum(np.maximum(np.log(sinrs)[..., None] - self._starts, 0), self._widths)
        rates = self.lowest_rates + (climbed * self._slopes).sum(axis=-1)
        return np.minimum(rates, self._highest_rates)


@dataclass(frozen=True)
class Prospects:
    """What each user would make of the power. All arrays are (K,)."""

    weights: Real
    lone_sinrs: Real
    curves: RateCurves
    max_lowest_shares: Real  # the most power that is set aside for its lowest MCS

    def values(self, enhancements: Real) -> Real:
        """Return the weighted sum rate of each set, given as a row of noise enhancements.

        Each user in a set gets the power for its lowest MCS, and an even part of the rest. If the
        power is too little for that, the value is minus the power that the set would need.
        """
        is_served = enhancements > 0
        full_power_sinrs = self.lone_sinrs / np.where(is_served, enhancements, 1)
        lowest_shares = np.minimum(
            self.curves.lowest_sinrs / full_power_sinrs, self.max_lowest_shares
        )
        needed = (lowest_shares * is_served).sum(axis=-1, keepdims=True)
        num_served = np.maximum(is_served.sum(axis=-1, keepdims=True), 1)
        shares = lowest_shares + np.maximum(1 - needed, 0) / num_served
        sum_rates = (self.curves.at(shares * full_power_sinrs) * is_served) @ self.weights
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


def best_set(
    start: Collection[int], is_candidate: Array, coupling: SpatialCoupling, prospects: Prospects
) -> list[int]:
    """Improve `start`. Then try a set that holds the candidate who is missed the most.

    No single step leads there if that user must take another's place.
    """
    best = improve(start, is_candidate, coupling, prospects)
    is_waiting = is_candidate.copy()
    is_waiting[best.users] = False
    if not is_waiting.any():
        return best.users
    lone_values = prospects.weights * prospects.curves.at(prospects.lone_sinrs)
    missed = int(np.where(is_waiting, lone_values, -np.inf).argmax())
    is_free = is_candidate.copy()
    is_free[missed] = False
    other = improve([*best.users, missed], is_free, coupling, prospects)
    return other.users if best.is_beaten_by(other.value) else best.users
