"""What a set of users would make of the power: its weighted sum rate."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ...phy.types import Real
from ..link_adaptation.mcs_table import McsTable


class Prospect(NamedTuple):
    """What the search knows of one user. Rates are in bits a symbol."""

    weight: float
    lone_sinr: float
    table: McsTable
    highest_rate: float  # it has no use for more
    max_lowest_share: float  # the most power that is set aside for its lowest MCS

    def rate_at(self, sinr: float) -> float:
        """Follow straight lines between the MCSs, with the SINR in dB; never below the lowest."""
        rate = lowest_rate = self.table[0].efficiency
        for lower, upper in pairwise(self.table):
            if sinr <= lower.required_sinr:
                continue
            rise = upper.efficiency - lower.efficiency
            if sinr < upper.required_sinr:
                width = math.log(upper.required_sinr / lower.required_sinr)
                rise *= math.log(sinr / lower.required_sinr) / width
            rate += rise
        return min(rate, max(self.highest_rate, lowest_rate))


class SetValues:
    def __init__(self, prospects: Sequence[Prospect]) -> None:
        self._users = prospects

    def lone_values(self) -> list[float]:
        """Return each user's weighted rate at its lone SINR."""
        return [user.weight * user.rate_at(user.lone_sinr) for user in self._users]

    def of(self, enhancements: Real) -> list[float]:
        """Return the value of each set: a row of noise enhancements, with 0 for those left out."""
        return [self._value_of(row) for row in enhancements.tolist()]

    def _value_of(self, enhancements: list[float]) -> float:
        """Each user in the set gets the power for its lowest MCS, and an even part of the rest.

        If the power is too little for that, the value is minus the power that the set would need.
        """
        pairs = zip(self._users, enhancements, strict=True)
        # Each served user, with its SINR at full power.
        served = [(user, user.lone_sinr / own) for user, own in pairs if own > 0]
        lowest_shares = [
            min(user.table[0].required_sinr / sinr, user.max_lowest_share) for user, sinr in served
        ]
        needed = sum(lowest_shares)
        if needed > 1:
            return -needed
        extra_share = (1 - needed) / max(len(served), 1)
        return sum(
            user.weight * user.rate_at((share + extra_share) * sinr)
            for (user, sinr), share in zip(served, lowest_shares, strict=True)
        )
