"""What the blocks that take the users' reports share."""

from typing import Any

import pmt

from ...framing.collection import Collector
from ...framing.report import Report
from ..wire.report_format import read_report
from .base import Block


class ReportedBlock(Block):
    """Has the message input `report`. Unusable ones are counted in `rejected_reports`."""

    _collector: Collector

    def _listen_for_reports(self, users: int, antennas: int) -> None:
        self.rejected_reports, self._has_run, self._size = 0, False, (users, antennas)
        self._listen("report", self._on_report)

    def _forget_last_run(self) -> None:
        if self._has_run:
            # Each receiver said "done" when the last run ended. Any one would end this run at once.
            for port in map(pmt.intern, ("system", "report")):
                for _ in range(self.nmsgs(port)):
                    self.delete_head_nowait(port)
        self._has_run = True

    def _on_report(self, message: Any) -> None:
        try:
            self._check(report := read_report(message, *self._size))
        except (TypeError, ValueError) as problem:
            self.rejected_reports += 1
            self._warn_sparingly(self.rejected_reports, f"{problem}. Ignoring it.")
            return
        if self._collector.is_news(report):
            self._take(report, self._collector.add(report))

    def _check(self, report: Report) -> None:
        """Raises ValueError for one that does not fit this block."""

    def _take(self, report: Report, ends_round: bool) -> None:
        raise NotImplementedError
