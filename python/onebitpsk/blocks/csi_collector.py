"""Joins the users' rows into CSI messages."""

from ..framing.collection import Collector
from ..framing.prediction import HORIZON
from ..framing.report import Report
from ..phy import checks
from .runtime.reported import ReportedBlock
from .wire.csi_format import CSI, csi_to_pmt


class csi_collector(ReportedBlock):
    """Takes the receivers' messages on the port `report`, and gives the matrix on the port `csi`.

    Rows that come with their noise power are scaled to one common noise, so a receiver's gain does
    not matter. Reports of taps give wideband CSI. With a `lead`, it gives the channel that it
    predicts for so many frames after the newest pilots; the next frame's payload is at 1.5.

    It publishes once all users have reported. If one reports twice first, it publishes what it has,
    and stops waiting for the silent ones until they report again. A silent user keeps its last row,
    or zeros, which the precoder leaves out. Unusable reports are counted in `rejected_reports`.
    """

    def __init__(self, num_users: int, num_antennas: int, *, lead: float | None = None) -> None:
        super().__init__()
        size = checks.users(num_users), checks.antennas(num_antennas)
        self._collector = Collector(*size)
        self.set_lead(lead)
        self._listen_for_reports(*size)
        self.message_port_register_out(CSI)

    def set_lead(self, lead: float | None) -> None:
        self._lead = None if lead is None else checks.real("lead", lead, 0, HORIZON)

    def _rewind(self) -> None:
        self._collector.restart()
        self._forget_last_run()

    def _take(self, report: Report, ends_round: bool) -> None:
        if ends_round:
            lead, users = self._lead, self._collector.users
            taps = self._collector.taps(
                [None if lead is None else lead + own.row_age for own in users]
            )
            csi = csi_to_pmt(taps, "tap") if len(taps) > 1 else csi_to_pmt(taps[0])
            self.message_port_pub(CSI, csi)
