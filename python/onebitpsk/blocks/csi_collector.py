"""Joins the users' rows into CSI messages."""

from typing import Any

import numpy as np
import pmt

from ..phy import checks
from .runtime.base import Block
from .wire.csi_format import CSI, csi_to_pmt
from .wire.report_format import read_report


class csi_collector(Block):
    """Takes the receivers' messages on the port `report`, and gives the matrix on the port `csi`.

    It publishes once all users have reported. If one reports twice first, it publishes what it has,
    and stops waiting for the silent ones until they report again. A silent user keeps its last row,
    or zeros, which the precoder leaves out. Unusable reports are counted in `rejected_reports`.
    """

    def __init__(self, num_users: int, num_antennas: int) -> None:
        super().__init__()
        self._matrix = np.zeros(
            (checks.users(num_users), checks.antennas(num_antennas)), np.complex64
        )
        self.rejected_reports, self._has_run = 0, False
        self._listen("report", self._on_report)
        self.message_port_register_out(CSI)

    def _rewind(self) -> None:
        self._awaited, self._reported = set(range(len(self._matrix))), set[int]()
        if self._has_run:
            # Each receiver said "done" when the last run ended. Any one would end this run at once.
            for port in (pmt.intern("system"), self._inbox):
                for _ in range(self.nmsgs(port)):
                    self.delete_head_nowait(port)
        self._has_run = True

    def _on_report(self, message: Any) -> None:
        try:
            user, row = read_report(message, *self._matrix.shape)
        except (TypeError, ValueError) as problem:
            self.rejected_reports += 1
            self._warn_sparingly(self.rejected_reports, f"{problem}. Ignoring it.")
            return
        if row is not None:
            self._matrix[user] = row
        repeated = user in self._reported
        self._reported.add(user)
        if repeated or self._reported >= self._awaited:
            self._awaited, self._reported = self._reported, set()
            self.message_port_pub(CSI, csi_to_pmt(self._matrix))
