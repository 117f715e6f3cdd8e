"""What the base station has learned of one user's link, from the outcomes of its payloads."""

import math
from typing import NamedTuple

from ...framing.frame import Frame, occupied_bandwidth, pilots_per_repeat
from ...framing.plan import Mcs
from ..feedback_timing import MAX_FEEDBACK_DELAY
from ..report import Report
from .lone_sinr import LoneSinr, from_db, to_db
from .mcs_table import McsTable, required_sinr
from .outer_loop import OuterLoop

FAILURES_IN_A_ROW = 4  # of whole payloads, after which the link counts as failing
MIN_RESERVE_DB = 0.2  # a new MCS is taken with this much SINR to spare, plus the SINR's scatter
FIRST_RESERVE_DB = 4  # until that SINR has been measured
SNR_STEP = 2  # a ratio between two reported SNRs that is beyond the scatter of their estimates
MIN_SNR, MAX_SNR = 1e-4, 1e6
MAX_SINR_DB = 100
# The status smooths the reported SINR with this weight. A change beyond the scatter shows at once.
STATUS_SMOOTHING = 0.4
STATUS_SCATTER_DB = 1.5


class _SentPayload(NamedTuple):
    mcs: Mcs
    sinr_share: float  # its SINR over the lone SINR: the share of the power / noise enhancement
    margin_db: float  # of its predicted SINR, over the threshold in white noise
    planned_snr: float
    is_probe: bool

    @property
    def was_to_succeed(self) -> bool:
        return self.margin_db > -0.1  # the allocation may leave a user a little short


class UserLink:
    """`last_mcs` is what was granted last, probes aside, and `sinr_db` is as reported."""

    def __init__(self, frame: Frame) -> None:
        self._payload_length = frame.payload_length
        self._lone_sinr = LoneSinr(array_gain=frame.num_antennas / occupied_bandwidth(frame))
        self._outer_loop = OuterLoop()
        # The noise in a reported channel, over that in a sample. OFDM's estimator removes it.
        num_pilots = frame.pilot_repeats * pilots_per_repeat(frame)
        self._estimation_noise = 0 if frame.ofdm else frame.num_antennas / num_pilots
        self._sent: dict[int, _SentPayload] = {}  # by frame number, the oldest first
        self._failures_in_a_row = 0
        self._had_channel = False  # in the last report
        self._measured_order = 0
        self.has_succeeded = False
        self.read_last_header = False
        self.last_mcs: Mcs | None = None
        self.sinr_db = math.nan

    @property
    def is_measured(self) -> bool:
        return self._lone_sinr.num_measurements > 0

    @property
    def is_failing(self) -> bool:
        return self._failures_in_a_row >= FAILURES_IN_A_ROW

    @property
    def lone_sinr(self) -> float:
        return self._lone_sinr.value

    @property
    def reserve(self) -> float:
        """The factor of SINR to spare with which a new MCS is chosen, so that it will last."""
        if not self.is_measured:
            return from_db(FIRST_RESERVE_DB)
        return from_db(MIN_RESERVE_DB + self._lone_sinr.scatter_db)

    def corrected(self, table: McsTable, margin_db: float) -> McsTable:
        """Return the table with the thresholds that this link has turned out to need."""
        return self._outer_loop.corrected(table, margin_db)

    def note_sent(self, frame_number: int, mcs: Mcs, sinr_share: float, is_probe: bool) -> None:
        margin_db = to_db(sinr_share * self.lone_sinr / required_sinr(mcs, self._payload_length))
        snr = self._lone_sinr.snr
        self._sent[frame_number] = _SentPayload(mcs, sinr_share, margin_db, snr, is_probe)
        if len(self._sent) > MAX_FEEDBACK_DELAY + 1:
            del self._sent[next(iter(self._sent))]
        if not is_probe:
            self.last_mcs = mcs

    def fade_corrections(self) -> None:
        """Call this in each frame in which the user is skipped because it cannot be served."""
        self._lone_sinr.fade_corrections()
        self._outer_loop.forget()

    def on_report(self, report: Report, reported_frame: int) -> None:
        """Take the outcome of the frame before `reported_frame`, and then that frame's channel."""
        sent = self._sent.get(reported_frame - 1)
        if report.sinr_db is not None:
            self._smooth_status(report.sinr_db)
        if sent or report.code_index is not None:
            self._count_outcome(report, sent)
        if sent and self._met_planned_channel(sent):
            self._learn(report, sent)
        self._had_channel = report.channel is not None
        if self._had_channel:
            self._lone_sinr.follow_snr(self._effective_snr(report))

    def _met_planned_channel(self, sent: _SentPayload) -> bool:
        """Nothing is to be learned from a frame that was lost, or in which the SNR has jumped."""
        return (
            self._had_channel and 1 / SNR_STEP < self._lone_sinr.snr / sent.planned_snr < SNR_STEP
        )

    def _learn(self, report: Report, sent: _SentPayload) -> None:
        has_changed = report.sinr_db is not None and self._measure(report, report.sinr_db, sent)
        if report.crc_ok:
            self._outer_loop.count_success(sent.margin_db)
        # Without its frame's number, a report may tell of another payload.
        elif sent.was_to_succeed and report.frame_number is not None and not has_changed:
            self._outer_loop.count_failure(sent.mcs, sent.margin_db)

    def _measure(self, report: Report, sinr_db: float, sent: _SentPayload) -> bool:
        """Correct the lone SINR, and return whether the link has changed."""
        sinr = from_db(min(max(sinr_db, -MAX_SINR_DB), MAX_SINR_DB))
        if report.crc_ok:
            # A burst may have spoilt only the measurement. A payload that came whole is no reason
            # to fall below its own threshold.
            threshold = required_sinr(sent.mcs, self._payload_length)
            sinr = max(sinr, min(threshold, sent.sinr_share * self.lone_sinr))
        has_new_modulation = sent.mcs.modulation.order != self._measured_order
        self._measured_order = sent.mcs.modulation.order
        return self._lone_sinr.add_measurement(sinr / sent.sinr_share, has_new_modulation)

    def _effective_snr(self, report: Report) -> float:
        """Return the SNR of that part of the channel which the report gets right."""
        snr = min(max(report.snr, MIN_SNR), MAX_SNR)
        return max(max(snr - self._estimation_noise, 0) ** 2 / snr, MIN_SNR)

    def _count_outcome(self, report: Report, sent: _SentPayload | None) -> None:
        ack = report.acknowledgement
        if report.crc_ok or (ack and ack.whole_blocks):
            self._failures_in_a_row = 0
            self.has_succeeded = True
        elif sent and sent.is_probe and not sent.was_to_succeed:
            return
        else:
            self._failures_in_a_row += 1
        self.read_last_header = report.code_index is not None

    def _smooth_status(self, sinr_db: float) -> None:
        if abs(sinr_db - self.sinr_db) < STATUS_SCATTER_DB:
            self.sinr_db += STATUS_SMOOTHING * (sinr_db - self.sinr_db)
        else:
            self.sinr_db = sinr_db
