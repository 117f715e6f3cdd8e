"""The message input `report` of the blocks that take CSI reports."""

from collections.abc import Callable
from typing import Any

import pmt

from ...mac.report import Report
from ..runtime.messaging import take_queued
from ..runtime.sparing_log import SparingLog
from .report_format import REPORT, read_report

SYSTEM = pmt.intern("system")


class ReportInput:
    """Reads reports. It logs unusable ones, and counts them in the block's `rejected_reports`.

    `check` may raise ValueError for a report that is well formed but does not fit the block.
    """

    def __init__(
        self, block: Any, size: tuple[int, int], check: Callable[[Report], None] | None = None
    ) -> None:
        self._block = block
        self._size = size
        self._check = check
        self._log = SparingLog(block.logger.warn)
        self._has_run = False

    def read(self, message: Any) -> Report | None:
        try:
            report = read_report(message, *self._size)
            if self._check:
                self._check(report)
        except (TypeError, ValueError) as problem:
            self._block.rejected_reports += 1
            self._log.warn(f"{problem}. Ignoring it.")
            return None
        return report

    def begin_run(self) -> None:
        """Discard what is left of the last run.

        When a block ends, GNU Radio posts "done" to the `system` port of those that it sends
        messages to. So there is one from each receiver, and any one would end this run at once.
        """
        if self._has_run:
            take_queued(self._block, SYSTEM)
            take_queued(self._block, REPORT)
        self._has_run = True
