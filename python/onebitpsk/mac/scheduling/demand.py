"""What a scheduler knows of each user who has CSI, and what it decides."""

import math
from typing import NamedTuple

from ..link_adaptation.mcs_table import McsTable


class Demand(NamedTuple):
    user: int
    table: McsTable  # with the outer loop's corrections
    lone_sinr: float
    backlog: float  # the bits that wait, for each symbol of a payload
    is_hopeless: bool = False  # even all the power would be too little for its lowest MCS
    is_failing: bool = False  # its last few payloads all failed
    is_new: bool = False  # it has yet to show that it can decode, and so needs a turn
    cannot_be_skipped: bool = False  # a user of release 1.2.0 would take that for a lost frame

    @property
    def can_be_served(self) -> bool:
        return not (self.is_hopeless or self.is_failing)


class Schedule(NamedTuple):
    """Users are named by their places among the demands."""

    places: list[int]  # in rising order
    probed: int | None = None  # one of them, who gets its lowest MCS
    max_probe_share: float = math.inf  # of the power
