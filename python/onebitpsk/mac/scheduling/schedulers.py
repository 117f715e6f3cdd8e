"""The table of schedulers."""

from collections.abc import Callable, Sequence
from typing import Protocol

from .coupling import SpatialCoupling
from .demand import Demand, Schedule
from .proportional_fair import ProportionalFairScheduler


class Scheduler(Protocol):
    def select(self, demands: Sequence[Demand], coupling: SpatialCoupling) -> Schedule:
        """Choose at least one of the users who have CSI."""

    def count_frame(self, demands: Sequence[Demand], rates: dict[int, float]) -> None:
        """Take the rates that the scheduled users were granted, in bits a symbol."""


class ServeAll:
    """Schedules every user in every frame."""

    def select(self, demands: Sequence[Demand], coupling: SpatialCoupling) -> Schedule:
        return Schedule(list(range(len(demands))))

    def count_frame(self, demands: Sequence[Demand], rates: dict[int, float]) -> None:
        """It remembers nothing."""


# Each makes a scheduler for a number of users.
SCHEDULERS: dict[str, Callable[[int], Scheduler]] = {
    "proportional-fair": ProportionalFairScheduler,
    "all": lambda num_users: ServeAll(),
}
