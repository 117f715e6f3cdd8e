"""Joins the users' reports into a channel matrix."""

import statistics
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..phy.types import Complex
from .prediction import DEPTH, Predictor
from .report import Report

BEST_SNR = 300  # what looks like noise beyond this is mostly the signal's own distortion


class Reporter:
    """What is known of one user."""

    def __init__(self, band: float) -> None:
        self.row: Complex | None = None
        self.noise: float | None = None
        self.run: int | None = None
        self.time = self.row_time = -1  # of its last report, and of the last with a row
        self.silent_rounds = 0
        self.unlearned: deque[tuple[int, Complex]] = deque(maxlen=DEPTH)
        self._predictor = Predictor(band)

    @property
    def predictor(self) -> Predictor:
        """It learns only when it is asked, as that takes time."""
        while self.unlearned:
            self._predictor.add(*self.unlearned.popleft())
        return self._predictor

    @property
    def row_age(self) -> int:
        """Frame times since its newest row."""
        return max(self.time - self.row_time, 0) + self.silent_rounds


class Collector:
    """A round ends once all users have reported. If one reports twice first it ends too, and the
    silent ones are not awaited until they report again."""

    def __init__(self, users: int, antennas: int, band: float = 0.45) -> None:
        self.users = [Reporter(band) for _ in range(users)]
        self._antennas = antennas
        self.restart()

    def restart(self) -> None:
        self._awaited, self._reported = set(range(len(self.users))), set[int]()

    def is_news(self, report: Report) -> bool:
        """False for a report that has come before, or that a later one has overtaken."""
        own = self.users[report.user]
        return (
            None in (report.run, report.time)
            or report.run != own.run
            or (report.time or 0) > own.time
        )

    def add(self, report: Report) -> bool:
        """Returns whether it ends a round."""
        own = self.users[report.user]
        own.time = own.time + 1 + own.silent_rounds if report.time is None else report.time
        own.run, own.silent_rounds = report.run, 0
        if report.row is not None:
            own.row, own.row_time = np.atleast_2d(report.row).astype(complex), own.time
            least = float(np.vdot(own.row, own.row).real) / self._antennas / BEST_SNR
            own.noise = None if report.noise is None else max(report.noise, least) or None
            own.unlearned.append((own.time, own.row))
        repeated = report.user in self._reported
        self._reported.add(report.user)
        if not (repeated or self._reported >= self._awaited):
            return False
        for index, user in enumerate(self.users):
            user.silent_rounds += index not in self._reported
        self._awaited, self._reported = self._reported, set()
        return True

    def taps(self, leads: Sequence[float | None]) -> Complex:
        """(taps, K, Nt). A user's lead counts frames from the pilots of its newest row.

        Rows that came with their noise are scaled to a common one, so no receiver's gain matters.
        """
        longest = max((len(own.row) for own in self.users if own.row is not None), default=1)
        taps = np.zeros((longest, len(self.users), self._antennas), np.complex64)
        common = statistics.median_low([own.noise for own in self.users if own.noise] or [1])
        for index, (own, lead) in enumerate(zip(self.users, leads, strict=True)):
            if own.row is not None:
                row = own.row if lead is None else own.predictor.predict(own.row_time + lead)
                taps[: len(row), index] = row * (common / (own.noise or common)) ** 0.5
        return taps
