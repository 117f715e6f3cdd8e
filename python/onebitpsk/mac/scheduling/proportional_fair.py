"""The proportionally fair scheduler.

It serves the set of users with the greatest sum of rate / recent rate. A user who is left out sees
its recent rate fall, so users who cannot be served together take turns.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...phy.types import Array
from .coupling import SpatialCoupling
from .demand import Demand, Schedule
from .set_search import Prospects, RateCurves, improve

RATE_SMOOTHING = 1 / 12  # the weight of the last frame in a user's recent rate
# While a user is idle, its recent rate falls no lower than this, in bits a symbol. So it does not
# push the others out for long when it returns.
IDLE_RATE = 0.5
FIRST_PACKET_PRIORITY = (
    16  # a factor for the weight, in the frame in which a user ceases to be idle
)
MIN_RATE = 1e-6

# A user who is skipped as idle or hopeless is probed after this many frames, with no more than this
# share of the power. One whose payloads fail is probed sooner at first, and gets what it needs.
PROBE_INTERVAL = 32
MAX_PROBE_SHARE = 0.2
FIRST_RETRY_INTERVAL = 2
PROBE_SPACING = 4  # the fewest frames between two probes that take power from other users' data

# A user whose lowest MCS takes more than this many even shares of the power gets less time. Its
# weight falls with the square of the excess, down to the least one.
COSTLY_SHARES = 1.5
MIN_WEIGHT = 0.25


class ProportionalFairScheduler:
    def __init__(self, num_users: int) -> None:
        self._recent_rates = np.full(num_users, IDLE_RATE)
        self._waited = np.zeros(num_users, int)  # frames since each user was scheduled
        self._was_idle = np.ones(num_users, bool)
        self._retry_intervals = np.full(num_users, FIRST_RETRY_INTERVAL)
        self._frames_since_probe = 0

    def select(self, demands: Sequence[Demand], coupling: SpatialCoupling) -> Schedule:
        users = [demand.user for demand in demands]
        is_pinned = np.array([demand.cannot_be_skipped for demand in demands])
        can_be_served = np.array([demand.can_be_served for demand in demands])
        has_data = np.array([demand.backlog > 0 for demand in demands])
        is_busy = bool((has_data & (can_be_served | is_pinned)).any())
        # When nobody has data, all are served, so that their status and their MCS stay alive.
        wants_turn = has_data | [demand.is_new for demand in demands] | (not is_busy)
        is_candidate = wants_turn & can_be_served & ~is_pinned

        prospects = self._prospects(demands, coupling, is_candidate | is_pinned, is_busy)
        pinned = set(np.flatnonzero(is_pinned).tolist())
        was_served = self._waited[users] == 0
        start = pinned | set(np.flatnonzero(is_candidate & was_served).tolist())
        if len(start) > coupling.num_antennas:
            start = pinned

        probed = self._due_for_probe(demands, is_candidate | is_pinned, is_busy)
        if probed is None:
            return Schedule(_best_set(start, is_candidate, coupling, prospects))
        demand = demands[probed]
        if demand.backlog > 0 and not is_busy:  # nobody else needs the power
            start, is_candidate = pinned, np.zeros_like(is_candidate)
        is_cheap = demand.is_hopeless or (demand.backlog == 0 and is_busy)
        max_share = MAX_PROBE_SHARE if is_cheap else 1 - len(pinned) / len(demands)
        max_lowest_shares = prospects.max_lowest_shares.copy()
        max_lowest_shares[probed] = max_share if is_cheap or pinned else np.inf
        prospects = replace(prospects, max_lowest_shares=max_lowest_shares)
        places = improve(start | {probed}, is_candidate, coupling, prospects).users
        self._frames_since_probe = 0
        self._retry_intervals[demand.user] = min(
            2 * self._retry_intervals[demand.user], PROBE_INTERVAL
        )
        return Schedule(places, probed, max_share)

    def count_frame(self, demands: Sequence[Demand], rates: dict[int, float]) -> None:
        """Take the rates that the scheduled users were granted, in bits a symbol."""
        self._frames_since_probe += 1
        self._waited += 1
        self._waited[list(rates)] = 0
        for demand in demands:
            recent = self._recent_rates[demand.user]
            useful = min(rates.get(demand.user, 0), demand.backlog)
            is_waiting = (demand.backlog > 0 or demand.is_new) and demand.can_be_served
            least = MIN_RATE if is_waiting else min(recent, IDLE_RATE)
            self._recent_rates[demand.user] = max(
                recent + RATE_SMOOTHING * (useful - recent), least
            )
            self._was_idle[demand.user] = demand.backlog == 0
            if not demand.is_failing:
                self._retry_intervals[demand.user] = FIRST_RETRY_INTERVAL

    def _prospects(
        self, demands: Sequence[Demand], coupling: SpatialCoupling, is_active: Array, is_busy: bool
    ) -> Prospects:
        users = [demand.user for demand in demands]
        backlogs = np.array([demand.backlog for demand in demands])
        curves = RateCurves([demand.table for demand in demands], highest_rates=backlogs)
        # Whoever is not hopeless can be served alone, even if it then falls a little short.
        lone_needs = curves.lowest_sinrs * coupling.lone_enhancements()
        lone_sinrs = np.maximum([demand.lone_sinr for demand in demands], 1.001 * lone_needs)
        if is_busy:
            even_shares = min(is_active.sum(), coupling.num_antennas) * lone_needs / lone_sinrs
            handicaps = np.clip((COSTLY_SHARES / even_shares) ** 2, MIN_WEIGHT, 1)
            weights = handicaps / self._recent_rates[users]
            weights[self._was_idle[users] & (backlogs > 0)] *= FIRST_PACKET_PRIORITY
        else:
            weights = (1 + self._waited[users]) / curves.lowest_rates
        return Prospects(
            weights=weights,
            lone_sinrs=lone_sinrs,
            curves=curves,
            max_lowest_shares=np.array(
                [1 / len(demands) if demand.cannot_be_skipped else np.inf for demand in demands]
            ),
        )

    def _due_for_probe(
        self, demands: Sequence[Demand], is_active: Array, is_busy: bool
    ) -> int | None:
        """Return the place of the skipped user whose probe is the most overdue, if any is due."""
        if is_active.all() or (is_busy and self._frames_since_probe < PROBE_SPACING):
            return None
        overdue = {}
        for place in np.flatnonzero(~is_active).tolist():
            demand = demands[place]
            is_retried = demand.is_failing and not demand.is_hopeless
            interval = self._retry_intervals[demand.user] if is_retried else PROBE_INTERVAL
            overdue[place] = (1 + self._waited[demand.user]) / interval
        place = max(overdue, key=overdue.__getitem__)
        return place if overdue[place] >= 1 or not is_active.any() else None


def _best_set(
    start: set[int], is_candidate: Array, coupling: SpatialCoupling, prospects: Prospects
) -> list[int]:
    """Improve the last frame's set. Then try one that holds the user who is missed the most.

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
