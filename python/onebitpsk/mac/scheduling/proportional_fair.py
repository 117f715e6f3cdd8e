"""The proportionally fair scheduler.

It serves the set of users with the greatest sum of rate / recent rate. A user who is left out sees
its recent rate fall, so users who cannot be served together take turns.

A *pinned* user is in every set, a *candidate* may be, and the rest are skipped but for probes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...phy.types import Array
from .coupling import SpatialCoupling
from .demand import Demand, Schedule
from .probes import ProbeTimer
from .set_search import Prospects, RateCurves, best_set, improve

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


def _places(is_chosen: Array) -> set[int]:
    return set(np.flatnonzero(is_chosen).tolist())


class ProportionalFairScheduler:
    def __init__(self, num_users: int) -> None:
        self._recent_rates = np.full(num_users, IDLE_RATE)
        self._waited = np.zeros(num_users, int)  # frames since each user was scheduled
        self._was_idle = np.ones(num_users, bool)
        self._probes = ProbeTimer(num_users)

    def select(self, demands: Sequence[Demand], coupling: SpatialCoupling) -> Schedule:
        is_pinned = np.array([demand.cannot_be_skipped for demand in demands])
        can_be_served = np.array([demand.can_be_served for demand in demands])
        has_data = np.array([demand.backlog > 0 for demand in demands])
        is_new = np.array([demand.is_new for demand in demands])
        is_busy = bool((has_data & (can_be_served | is_pinned)).any())
        # When nobody has data, all are served, so that their status and their MCS stay alive.
        wants_turn = has_data | is_new | (not is_busy)
        is_candidate = wants_turn & can_be_served & ~is_pinned
        is_active = is_candidate | is_pinned

        prospects = self._prospects(demands, coupling, int(is_active.sum()), is_busy)
        was_served = self._waited[[demand.user for demand in demands]] == 0
        start = _places(is_pinned | (is_candidate & was_served))
        if len(start) > coupling.num_antennas:
            start = _places(is_pinned)

        skipped = {place: demands[place] for place in sorted(_places(~is_active))}
        is_urgent = not is_active.any()
        probed = self._probes.take_due(skipped, self._waited.tolist(), is_busy, is_urgent)
        if probed is None:
            return Schedule(best_set(start, is_candidate, coupling, prospects))

        if has_data[probed] and not is_busy:  # nobody else needs the power
            start = _places(is_pinned)
            is_candidate[:] = False
        max_shares = prospects.max_lowest_shares.copy()
        max_shares[probed] = _max_probe_share(demands[probed], is_busy, float(is_pinned.mean()))
        prospects = replace(prospects, max_lowest_shares=max_shares)
        places = improve(start | {probed}, is_candidate, coupling, prospects).users
        return Schedule(places, probed, float(max_shares[probed]))

    def count_frame(self, demands: Sequence[Demand], rates: dict[int, float]) -> None:
        """Take the rates that the scheduled users were granted, in bits a symbol."""
        self._probes.count_frame(demands)
        self._waited += 1
        self._waited[list(rates)] = 0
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
    ) -> Prospects:
        users = [demand.user for demand in demands]
        backlogs = np.array([demand.backlog for demand in demands])
        curves = RateCurves([demand.table for demand in demands], highest_rates=backlogs)
        # Whoever is not hopeless can be served alone, even if it then falls a little short.
        lone_needs = curves.lowest_sinrs * coupling.lone_enhancements()
        lone_sinrs = np.maximum([demand.lone_sinr for demand in demands], 1.001 * lone_needs)
        if is_busy:
            even_shares = min(num_active, coupling.num_antennas) * lone_needs / lone_sinrs
            handicaps = np.clip((COSTLY_SHARES / even_shares) ** 2, MIN_WEIGHT, 1)
            weights = handicaps / self._recent_rates[users]
            weights[self._was_idle[users] & (backlogs > 0)] *= FIRST_PACKET_PRIORITY
        else:
            weights = (1 + self._waited[users]) / curves.lowest_rates
        even_share = 1 / len(demands)
        max_shares = [even_share if demand.cannot_be_skipped else math.inf for demand in demands]
        return Prospects(weights, lone_sinrs, curves, np.array(max_shares))


def _max_probe_share(demand: Demand, is_busy: bool, pinned_share: float) -> float:
    """A user whose payloads fail gets what it needs, beside the pinned users' even shares."""
    if demand.is_hopeless or (demand.backlog == 0 and is_busy):
        return MAX_PROBE_SHARE
    return 1 - pinned_share if pinned_share else math.inf
