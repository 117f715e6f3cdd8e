"""Searches for the set of users with the greatest weighted sum rate, by adding or removing one."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .coupling import SpatialCoupling
from .prospects import Prospect, SetValues

MAX_STEPS = 16  # in one search; the next frame's goes on from there
HYSTERESIS = 0.1  # the share of one user's value that a change must gain


class ValuedSet(NamedTuple):
    users: list[int]  # in rising order
    value: float

    def is_beaten_by(self, value: float) -> bool:
        return value > self.value + HYSTERESIS * abs(self.value) / max(len(self.users), 1)


class SetSearch:
    """The search in one frame. Users are named by their places among the prospects."""

    def __init__(self, coupling: SpatialCoupling, prospects: Sequence[Prospect]) -> None:
        self._coupling = coupling
        self._num_users = len(prospects)
        self._values = SetValues(prospects)

    def improve(self, start: Collection[int], free: Collection[int]) -> ValuedSet:
        """Take the best step for as long as one helps. Only the `free` users join or leave."""
        best = self._valued(sorted(start))
        for _ in range(MAX_STEPS if free else 0):
            values = self._values.of(self._coupling.after_each_toggle(best.users))
            user = max(sorted(free), key=values.__getitem__)
            if not best.is_beaten_by(values[user]):
                break
            best = ValuedSet(sorted({user} ^ set(best.users)), values[user])
        return best

    def best_set(self, start: Collection[int], candidates: set[int]) -> list[int]:
        """Improve `start`. Then try a set that holds the candidate who is missed the most.

        No single step leads there if that user must take another's place.
        """
        best = self.improve(start, candidates)
        waiting = sorted(candidates.difference(best.users))
        if not waiting:
            return best.users
        missed = max(waiting, key=self._values.lone_values().__getitem__)
        other = self.improve([*best.users, missed], candidates - {missed})
        return other.users if best.is_beaten_by(other.value) else best.users

    def _valued(self, users: list[int]) -> ValuedSet:
        enhancements = np.zeros((1, self._num_users))
        if users:
            enhancements.put(users, self._coupling.enhancements(users))
        return ValuedSet(users, self._values.of(enhancements)[0])
