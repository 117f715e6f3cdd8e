"""The proportionally fair scheduler.

It serves the set of users with the greatest sum of rate / recent rate. A user who is left out sees
its recent rate fall, so users who cannot be served together take turns.

A *pinned* user is in every set, a *candidate* may be, and the rest are skipped but for probes.
"""

import math
from collections.abc import Sequence

from .coupling import SpatialCoupling
from .demand import Demand, Schedule
from .probes import ProbeTimer
from .prospects import Prospect
from .set_search import SetSearch

RATE_SMOOTHING = 1 / 12  # the weight of the last frame in a user's recent rate
# While a user is idle, its recent rate falls no lower than this, in bits a symbol. So it does not
# push the others out for long when it returns.
IDLE_RATE = 0.5
MIN_RATE = 1e-6
# A user's weight is multiplied by this in the frame in which it ceases to be idle.
FIRST_PACKET_PRIORITY = 16
# A user whose lowest MCS takes more than this many even shares of the power gets less time. Its
# weight falls with the square of the excess, down to the least one.
COSTLY_SHARES = 1.5
MIN_WEIGHT = 0.25
MAX_PROBE_SHARE = 0.2  # of the power, for an idle or hopeless user


class ProportionalFairScheduler:
    def __init__(self, num_users: int) -> None:
        self._recent_rates = [IDLE_RATE] * num_users
        self._waited = [0] * num_users  # frames since each user was scheduled
        self._was_idle = [True] * num_users
        self._probes = ProbeTimer(num_users)

    def select(self, demands: Sequence[Demand], coupling: SpatialCoupling) -> Schedule:
        is_busy = any(
            demand.backlog > 0 and (demand.can_be_served or demand.cannot_be_skipped)
            for demand in demands
        )
        pinned, candidates, skipped = set(), set(), {}
        for place, demand in enumerate(demands):
            # When nobody has data, all are served, so that their status and their MCS stay alive.
            wants_turn = demand.backlog > 0 or demand.is_new or not is_busy
            if demand.cannot_be_skipped:
                pinned.add(place)
            elif wants_turn and demand.can_be_served:
                candidates.add(place)
            else:
                skipped[place] = demand

        num_active = len(pinned) + len(candidates)
        prospects = self._prospects(demands, coupling, num_active, is_busy)
        start = pinned | {place for place in candidates if self._waited[demands[place].user] == 0}
        if len(start) > coupling.num_antennas:
            start = pinned

        probed = self._probes.take_due(skipped, self._waited, is_busy, is_urgent=num_active == 0)
        if probed is None:
            return Schedule(SetSearch(coupling, prospects).best_set(start, candidates))

        if demands[probed].backlog > 0 and not is_busy:  # nobody else needs the power
            start, candidates = pinned, set()
        max_share = _max_probe_share(demands[probed], is_busy, len(pinned) / len(demands))
        prospects[probed] = prospects[probed]._replace(max_lowest_share=max_share)
        places = SetSearch(coupling, prospects).improve(start | {probed}, candidates).users
        return Schedule(places, probed, max_share)

    def count_frame(self, demands: Sequence[Demand], rates: dict[int, float]) -> None:
        """Take the rates that the scheduled users were granted, in bits a symbol."""
        self._probes.count_frame(demands)
        self._waited = [
            0 if user in rates else waited + 1 for user, waited in enumerate(self._waited)
        ]
        for demand in demands:
            recent = self._recent_rates[demand.user]
            useful = min(rates.get(demand.user, 0), demand.backlog)
            is_waiting = (demand.backlog > 0 or demand.is_new) and demand.can_be_served
            least = MIN_RATE if is_waiting else min(recent, IDLE_RATE)
            smoothed = recent + RATE_SMOOTHING * (useful - recent)
            self._recent_rates[demand.user] = max(smoothed, least)
            self._was_idle[demand.user] = demand.backlog == 0

    def _prospects(
        self, demands: Sequence[Demand], coupling: SpatialCoupling, num_active: int, is_busy: bool
    ) -> list[Prospect]:
        prospects = []
        num_sharing = min(num_active, coupling.num_antennas)
        for demand, enhancement in zip(demands, coupling.lone_enhancements.tolist(), strict=True):
            lowest = demand.table[0]
            # Whoever is not hopeless can be served alone, even if it then falls a little short.
            lone_need = lowest.required_sinr * enhancement
            lone_sinr = max(demand.lone_sinr, 1.001 * lone_need)
            if is_busy:
                weight = self._weight(demand, even_shares=num_sharing * lone_need / lone_sinr)
            else:
                weight = (1 + self._waited[demand.user]) / lowest.efficiency
            max_share = 1 / len(demands) if demand.cannot_be_skipped else math.inf
            prospects.append(Prospect(weight, lone_sinr, demand.table, demand.backlog, max_share))
        return prospects

    def _weight(self, demand: Demand, even_shares: float) -> float:
        """`even_shares` is how many even shares of the power the user's lowest MCS takes."""
        handicap = min(max((COSTLY_SHARES / even_shares) ** 2, MIN_WEIGHT), 1)
        has_first_packet = self._was_idle[demand.user] and demand.backlog > 0
        priority = FIRST_PACKET_PRIORITY if has_first_packet else 1
        return priority * handicap / self._recent_rates[demand.user]


def _max_probe_share(demand: Demand, is_busy: bool, pinned_share: float) -> float:
    """A user whose payloads fail gets what it needs, beside the pinned users' even shares."""
    if demand.is_hopeless or (demand.backlog == 0 and is_busy):
        return MAX_PROBE_SHARE
    return 1 - pinned_share if pinned_share else math.inf
