"""Joins the users' rows into CSI messages."""

import statistics
from typing import Any

import numpy as np
import pmt

from ..phy import checks
from ..phy.types import Complex
from .runtime.base import Block
from .wire.csi_format import CSI, csi_to_pmt
from .wire.report_format import read_report

BEST_SNR = 300  # what looks like noise beyond this is mostly the signal's own distortion


class csi_collector(Block):
    """Takes the receivers' messages on the port `report`, and gives the matrix on the port `csi`.

    Rows that come with their noise power are scaled to one common noise, so a receiver's gain does
    not matter. Reports of taps give wideband CSI.

    It publishes once all users have reported. If one reports twice first, it publishes what it has,
    and stops waiting for the silent ones until they report again. A silent user keeps its last row,
    or zeros, which the precoder leaves out. Unusable reports are counted in `rejected_reports`.
    """

    def __init__(self, num_users: int, num_antennas: int) -> None:
        super().__init__()
        self._shape = checks.users(num_users), checks.antennas(num_antennas)
        self._rows: dict[int, Complex] = {}
        self._noises: dict[int, float | None] = {}
        self.rejected_reports, self._has_run = 0, False
        self._listen("report", self._on_report)
        self.message_port_register_out(CSI)

    def _rewind(self) -> None:
        self._awaited, self._reported = set(range(self._shape[0])), set[int]()
        if self._has_run:
            # Each receiver said "done" when the last run ended. Any one would end this run at once.
            for port in map(pmt.intern, ("system", "report")):
                for _ in range(self.nmsgs(port)):
                    self.delete_head_nowait(port)
        self._has_run = True

    def _on_report(self, message: Any) -> None:
        try:
            user, row, noise = read_report(message, *self._shape)
        except (TypeError, ValueError) as problem:
            self.rejected_reports += 1
            self._warn_sparingly(self.rejected_reports, f"{problem}. Ignoring it.")
            return
        if row is not None:
            power = float(np.vdot(wide := row.astype(complex), wide).real) / self._shape[1]
            self._rows[user] = row
            self._noises[user] = None if noise is None else max(noise, power / BEST_SNR) or None
        repeated = user in self._reported
        self._reported.add(user)
        if repeated or self._reported >= self._awaited:
            self._awaited, self._reported = self._reported, set()
            self.message_port_pub(CSI, self._csi())

    def _csi(self) -> Any:
        rows = {user: np.atleast_2d(row) for user, row in self._rows.items()}
        taps = np.zeros((max(map(len, rows.values()), default=1), *self._shape), np.complex64)
        common = statistics.median([noise for noise in self._noises.values() if noise] or [1])
        for user, row in rows.items():
            taps[: len(row), user] = row * (common / (self._noises[user] or common)) ** 0.5
        return csi_to_pmt(taps, "tap") if len(taps) > 1 else csi_to_pmt(taps[0])
