"""Chooses the MCS and the share of the power of each scheduled user."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .mcs_table import McsEntry, McsTable

# A higher MCS is taken only with this much SINR to spare, and then kept for as long as it works.
HYSTERESIS = 10 ** (0.4 / 10)
MIN_IMPROVEMENT = 0.02  # of the users' rates, on average, for which a working allocation is changed
MIN_SHARE = 0.1  # of an even one; with less, the precoder would spend its effort on this user alone


class Claim(NamedTuple):
    """What one scheduled user could do with the power."""

    table: McsTable
    full_power_sinr: float  # beside the other scheduled users, less the outer loop's offset
    previous: McsEntry | None  # what it was granted last
    max_first_share: float = 1.0  # it gets no more than this for its lowest MCS

    def share_for(self, entry: McsEntry) -> float:
        share = entry.required_sinr / self.full_power_sinr
        return min(share, self.max_first_share) if entry == self.table[0] else share


class Allocation(NamedTuple):
    entry: McsEntry
    power_share: float


def choose_mcs(claim: Claim, power_share: float) -> McsEntry:
    """Return the highest MCS that works at this share of the power, or else the lowest."""
    sinr = power_share * claim.full_power_sinr
    proven_sinr = claim.previous.required_sinr if claim.previous else 0
    for entry in reversed(claim.table):
        reserve = 1 if entry.required_sinr <= proven_sinr else HYSTERESIS
        if sinr >= reserve * entry.required_sinr:
            return entry
    return claim.table[0]


def allocate(claims: Sequence[Claim]) -> list[Allocation]:
    """Share the power so that the sum of the logarithms of the users' rates is about the greatest.

    What the MCSs leave of the power is shared in proportion, so all get the same margin in dB.
    """
    least = MIN_SHARE / len(claims)
    entries = _load_greedily(claims, least, budget=1 / HYSTERESIS)
    previous = [c.previous for c in claims if c.previous and c.previous in c.table]
    if len(previous) == len(claims) and sum(_shares(claims, previous, least)) <= 1:
        improvement = (_utility(entries) - _utility(previous)) / len(claims)
        if improvement < MIN_IMPROVEMENT:
            entries = previous
    shares = _fit_into_budget(_shares(claims, entries, least), least)
    total = sum(shares)
    return [Allocation(entry, share / total) for entry, share in zip(entries, shares, strict=True)]


def _utility(entries: Sequence[McsEntry]) -> float:
    return sum(math.log(entry.efficiency) for entry in entries)


def _shares(claims: Sequence[Claim], entries: Sequence[McsEntry], least: float) -> list[float]:
    pairs = zip(claims, entries, strict=True)
    return [max(claim.share_for(entry), least) for claim, entry in pairs]


def _load_greedily(claims: Sequence[Claim], least: float, budget: float) -> list[McsEntry]:
    """Start at the lowest MCSs, and take the step that gains the most for its power, repeatedly."""
    shares = [[max(claim.share_for(entry), least) for entry in claim.table] for claim in claims]
    levels = [0] * len(claims)
    spare = budget - sum(own[0] for own in shares)

    def best_step(user: int) -> tuple[float, int]:
        """Return the gain for each unit of power, and the level; or zeros if none is affordable."""
        table, level = claims[user].table, levels[user]
        best = 0.0, 0
        for higher in range(level + 1, len(table)):
            extra = shares[user][higher] - shares[user][level]
            if extra > spare:
                break
            gain = math.log(table[higher].efficiency / table[level].efficiency)
            best = max(best, (gain / max(extra, 1e-12), higher))
        return best

    steps = [best_step(user) for user in range(len(claims))]
    while max(steps)[0] > 0:
        user = steps.index(max(steps))
        _, higher = steps[user]
        extra = shares[user][higher] - shares[user][levels[user]]
        if extra <= spare:  # other users may have taken the power since this step was found
            spare -= extra
            levels[user] = higher
        steps[user] = best_step(user)
    return [claim.table[level] for claim, level in zip(claims, levels, strict=True)]


def _fit_into_budget(shares: Sequence[float], least: float) -> list[float]:
    """If not all can have their share, those who need the most get only the least one."""
    fitted = list(shares)
    for user in sorted(range(len(shares)), key=shares.__getitem__, reverse=True)[:-1]:
        if sum(fitted) <= HYSTERESIS:
            break
        fitted[user] = least
    return fitted
