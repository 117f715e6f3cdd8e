"""Chooses the MCS and the share of the power of each scheduled user."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...framing.plan import Mcs
from .mcs_table import McsEntry, McsTable

MIN_IMPROVEMENT = 0.02  # of the users' rates, on average, for which a working allocation is changed
MAX_OVERLOAD = 1.1  # all users still have a chance if their shares add up to no more
UNITS_PER_USER = 40  # of power; rounding to them errs by much less than the reserve
MIN_SHARE = 0.1  # of an even one; with less, the precoder would spend its effort on this user alone


class Claim(NamedTuple):
    """What one scheduled user could do with the power."""

    table: McsTable
    full_power_sinr: float  # beside the other scheduled users
    last_mcs: Mcs | None  # what it was granted last
    # A new MCS is taken only with this factor of SINR to spare, and kept for as long as it works.
    reserve: float
    max_lowest_share: float = math.inf  # it gets no more than this for its lowest MCS

    @property
    def last_entry(self) -> McsEntry | None:
        return next((entry for entry in self.table if entry.mcs == self.last_mcs), None)

    def at_lowest_mcs(self, max_share: float) -> "Claim":
        lowest = self.table[:1]
        return self._replace(table=lowest, last_mcs=lowest[0].mcs, max_lowest_share=max_share)

    def share_for(self, entry: McsEntry) -> float:
        share = entry.required_sinr / self.full_power_sinr
        return min(share, self.max_lowest_share) if entry is self.table[0] else share


class Allocation(NamedTuple):
    entry: McsEntry
    power_share: float


def choose_mcs(claim: Claim, power_share: float) -> McsEntry:
    """Return the highest MCS that works at this share of the power, or else the lowest."""
    sinr = power_share * claim.full_power_sinr
    last_entry = claim.last_entry
    proven_sinr = last_entry.required_sinr if last_entry else 0
    for entry in reversed(claim.table):
        reserve = 1 if entry.required_sinr <= proven_sinr else claim.reserve
        if sinr >= reserve * entry.required_sinr:
            return entry
    return claim.table[0]


def allocate(claims: Sequence[Claim]) -> list[Allocation]:
    """Share the power so that the sum of the logarithms of the users' rates is the greatest.

    What the MCSs leave of the power is shared in proportion to the users' reserves.
    """
    least = MIN_SHARE / len(claims)
    claims = _admitted(claims, least)
    entries = _best_entries(claims, least)
    previous = [entry for claim in claims if (entry := claim.last_entry)]
    if len(previous) == len(claims) and sum(_shares(claims, previous, least)) <= 1:
        improvement = (_utility(entries) - _utility(previous)) / len(claims)
        if improvement < MIN_IMPROVEMENT:
            entries = previous
    shares = np.array(_shares(claims, entries, least))
    reserves = shares * [claim.reserve - 1 + 1e-9 for claim in claims]
    shares += max(1 - shares.sum(), 0) * reserves / reserves.sum()
    shares /= shares.sum()
    return [Allocation(*pair) for pair in zip(entries, shares.tolist(), strict=True)]


def _utility(entries: Sequence[McsEntry]) -> float:
    return sum(math.log(entry.efficiency) for entry in entries)


def _shares(claims: Sequence[Claim], entries: Sequence[McsEntry], least: float) -> list[float]:
    pairs = zip(claims, entries, strict=True)
    return [max(claim.share_for(entry), least) for claim, entry in pairs]


def _best_entries(claims: Sequence[Claim], least: float) -> list[McsEntry]:
    """Return the MCSs with the greatest utility whose shares, with their reserves, fit the power.

    That is a multiple-choice knapsack problem, which dynamic programming solves on a grid of power.
    After each user, `utilities[n]` is the most that those so far reach with n units of it.
    """
    lowest = [max(claim.reserve * claim.share_for(claim.table[0]), least) for claim in claims]
    spare = 1 - sum(lowest)
    if spare <= 0:
        return [claim.table[0] for claim in claims]
    num_units = UNITS_PER_USER * len(claims)
    utilities = np.zeros(num_units + 1)
    choices = []
    for claim, first in zip(claims, lowest, strict=True):
        required_sinrs = np.array([entry.required_sinr for entry in claim.table])
        shares = claim.reserve * required_sinrs / claim.full_power_sinr
        costs = np.rint(np.clip((shares - first) / spare, 0, 2) * num_units).astype(int)
        costs[0] = 0
        left = np.arange(num_units + 1) - costs[:, None]  # (MCSs, units): what the others have
        gains = np.log([entry.efficiency for entry in claim.table])[:, None]
        totals = np.where(left >= 0, utilities.take(left, mode="clip") + gains, -np.inf)
        choices.append((totals.argmax(axis=0), costs))
        utilities = totals.max(axis=0)

    entries = []
    units = int(utilities.argmax())  # the least power that reaches the best
    for claim, (best_levels, costs) in zip(reversed(claims), reversed(choices), strict=True):
        level = best_levels[units]
        entries.append(claim.table[level])
        units -= costs[level]
    return entries[::-1]


def _admitted(claims: Sequence[Claim], least: float) -> list[Claim]:
    """If not all can have their lowest MCS, those who need the most get only the least share."""
    admitted = list(claims)
    shares = _shares(claims, [claim.table[0] for claim in claims], least)
    for user in sorted(range(len(claims)), key=shares.__getitem__, reverse=True)[:-1]:
        if sum(shares) <= MAX_OVERLOAD:
            break
        admitted[user] = claims[user].at_lowest_mcs(max_share=least)
        shares[user] = least
    return admitted
