"""Joins the users' CSI reports into CSI messages."""

from typing import Any

from ..mac.csi_feedback import CsiFeedback, ReportedChannel
from ..mac.prediction.predictor import MAX_HORIZON
from ..phy import checks
from .runtime.base import Block
from .wire.csi_format import CSI, csi_to_pmt
from .wire.report_input import ReportInput


class csi_collector(Block):
    """Takes the receivers' messages on the port `report`, and gives the matrix on the port `csi`.

    Channels that come with their noise power are scaled to one common noise, so a receiver's gain
    does not matter. Reports of taps give wideband CSI. `lead` is a prediction horizon in frames
    after the pilots of the frame that is being reported on, even for a user whose channel is older.
    The middle of the next frame's payload is at about 1.5.

    It publishes once all users have reported. If one reports twice first, it publishes what it has,
    and stops waiting for the silent ones until they report again. A silent user keeps its last
    channel, or has zeros, which the precoder leaves out. Unusable reports are counted in
    `rejected_reports`.
    """

    def __init__(self, num_users: int, num_antennas: int, *, lead: float | None = None) -> None:
        super().__init__()
        users, antennas = checks.users(num_users), checks.antennas(num_antennas)
        self._feedback = CsiFeedback([ReportedChannel() for _ in range(users)], antennas)
        self.set_lead(lead)
        self.rejected_reports = 0
        self._reports = ReportInput(self, (users, antennas))
        self._listen("report", self._on_report)
        self.message_port_register_out(CSI)

    def set_lead(self, lead: float | None) -> None:
        self._lead = None if lead is None else checks.real("lead", lead, 0, MAX_HORIZON)

    def _rewind(self) -> None:
        self._feedback.await_everyone()
        self._reports.begin_run()

    def _on_report(self, message: Any) -> None:
        report = self._reports.read(message)
        if report and self._feedback.is_new(report) and self._feedback.add(report):
            self._publish()

    def _publish(self) -> None:
        lead, channels = self._lead, self._feedback.channels
        horizons = [None if lead is None else lead + channel.age for channel in channels]
        taps = self._feedback.taps(horizons)
        self.message_port_pub(
            CSI, csi_to_pmt(taps, "tap") if len(taps) > 1 else csi_to_pmt(taps[0])
        )
