"""When a skipped user is probed: scheduled once, at its lowest MCS, to see how its link is."""

from collections.abc import Mapping, Sequence

from .demand import Demand

# A user who is idle or hopeless is probed after so many frames. One whose payloads fail is probed
# sooner at first, and the interval doubles each time.
PROBE_INTERVAL = 32
FIRST_RETRY_INTERVAL = 2
PROBE_SPACING = 4  # the fewest frames between two probes that take power from other users' data


class ProbeTimer:
    def __init__(self, num_users: int) -> None:
        self._retry_intervals = [FIRST_RETRY_INTERVAL] * num_users
        self._frames_since_probe = 0

    def take_due(
        self, skipped: Mapping[int, Demand], waited: Sequence[int], is_busy: bool, is_urgent: bool
    ) -> int | None:
        """Return the key of the skipped user whose probe is the most overdue, if any is due.

        `waited` has the frames since each user was scheduled. `is_busy` says that others have data,
        and `is_urgent` that the frame would otherwise be empty.
        """
        if not skipped or (is_busy and self._frames_since_probe < PROBE_SPACING):
            return None
        overdue = {
            place: (1 + waited[demand.user]) / self._interval(demand)
            for place, demand in skipped.items()
        }
        place = max(overdue, key=overdue.__getitem__)
        if overdue[place] < 1 and not is_urgent:
            return None
        user = skipped[place].user
        self._retry_intervals[user] = min(2 * self._retry_intervals[user], PROBE_INTERVAL)
        self._frames_since_probe = 0
        return place

    def count_frame(self, demands: Sequence[Demand]) -> None:
        self._frames_since_probe += 1
        for demand in demands:
            if not demand.is_failing:
                self._retry_intervals[demand.user] = FIRST_RETRY_INTERVAL

    def _interval(self, demand: Demand) -> int:
        is_retried = demand.is_failing and not demand.is_hopeless
        return self._retry_intervals[demand.user] if is_retried else PROBE_INTERVAL
