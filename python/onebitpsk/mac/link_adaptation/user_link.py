"""What the base station has learned of one user's link, from the outcomes of its payloads."""

import math
from typing import NamedTuple

from ...framing.frame import Frame, occupied_bandwidth, pilots_per_repeat
from ..feedback_timing import MAX_FEEDBACK_DELAY
from ..report import Report
from .lone_sinr import LoneSinr, from_db
from .mcs_table import McsEntry
from .outer_loop import OuterLoop

FAILURES_IN_A_ROW = 4  # of whole payloads, after which the link counts as failing
HOPELESS_SHORTFALL = from_db(2)  # with so much less SINR than it needs, no payload comes through
MIN_SNR, MAX_SNR = 1e-4, 1e6
MAX_SINR_DB = 100
# The status smooths the reported SINR with this weight. A change beyond the scatter shows at once.
STATUS_SMOOTHING = 0.4
STATUS_SCATTER_DB = 1.5


class _SentPayload(NamedTuple):
    entry: McsEntry
    sinr_share: float  # its SINR over the lone SINR: the share of the power / noise enhancement
    planned_snr: float
    had_a_chance: bool  # whether its predicted SINR was anywhere near enough
    is_probe: bool


class UserLink:
    """`last_entry` is the MCS that was granted last, probes aside, and `sinr_db` is as reported."""

    def __init__(self, frame: Frame) -> None:
        self._lone_sinr = LoneSinr(array_gain=frame.num_antennas / occupied_bandwidth(frame))
        self._outer_loop = OuterLoop()
        # The noise in a reported channel, over that in a sample. OFDM's estimator removes it.
        num_pilots = frame.pilot_repeats * pilots_per_repeat(frame)
        self._estimation_noise = 0 if frame.ofdm else frame.num_antennas / num_pilots
        self._sent: dict[int, _SentPayload] = {}  # by frame number, the oldest first
        self._failures_in_a_row = 0
        self.has_succeeded = False
        self.read_last_header = False
        self.last_entry: McsEntry | None = None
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
    def usable_lone_sinr(self) -> float:
        """The lone SINR, less the outer loop's offset."""
        return self._lone_sinr.value / from_db(self._outer_loop.offset_db)

    def note_sent(
        self, frame_number: int, entry: McsEntry, sinr_share: float, is_probe: bool
    ) -> None:
        had_a_chance = HOPELESS_SHORTFALL * sinr_share * self.lone_sinr >= entry.required_sinr
        snr = self._lone_sinr.snr
        self._sent[frame_number] = _SentPayload(entry, sinr_share, snr, had_a_chance, is_probe)
        if len(self._sent) > MAX_FEEDBACK_DELAY + 1:
            del self._sent[next(iter(self._sent))]
        if not is_probe:
            self.last_entry = entry

    def forget_losses(self) -> None:
        """Call this in each frame in which the user is skipped because it cannot be served."""
        self._lone_sinr.forget_losses()
        self._outer_loop.forget()

    def on_report(self, report: Report, reported_frame: int) -> None:
        """Take the channel of `reported_frame`, and the outcome of the frame before."""
        if report.channel is not None:
            self._lone_sinr.follow_snr(self._effective_snr(report))
        if report.sinr_db is not None:
            self._smooth_status(report.sinr_db)
        sent = self._sent.get(reported_frame - 1)
        if report.code_index is not None or sent:
            self._count_outcome(report, sent)
        if sent and report.sinr_db is not None:
            sinr = from_db(min(max(report.sinr_db, -MAX_SINR_DB), MAX_SINR_DB))
            if report.crc_ok:
                # A burst may have spoilt only the measurement. A payload that came whole is no
                # reason to fall below its own threshold.
                sinr = max(sinr, min(sent.entry.required_sinr, sent.sinr_share * self.lone_sinr))
            self._lone_sinr.add_measurement(sinr / sent.sinr_share, sent.planned_snr)

    def _effective_snr(self, report: Report) -> float:
        """Return the SNR of that part of the channel which the report gets right."""
        if not report.noise_power:
            return MAX_SNR
        snr = min(max(report.channel_power / report.noise_power, MIN_SNR), MAX_SNR)
        return max(max(snr - self._estimation_noise, 0) ** 2 / snr, MIN_SNR)

    def _count_outcome(self, report: Report, sent: _SentPayload | None) -> None:
        ack = report.acknowledgement
        if report.crc_ok or (ack and ack.whole_blocks):
            self._failures_in_a_row = 0
            self.has_succeeded = True
        elif sent and sent.is_probe and not sent.had_a_chance:
            return
        else:
            self._failures_in_a_row += 1
        self.read_last_header = report.code_index is not None

        # Without its frame's number, a report may tell of another payload. And a user who has
        # lost the frames is not helped by a lower MCS.
        is_in_step = report.frame_number is not None and report.channel is not None
        if report.crc_ok:
            self._outer_loop.count_success()
        elif sent and sent.had_a_chance and is_in_step:
            self._outer_loop.count_failure()

    def _smooth_status(self, sinr_db: float) -> None:
        if abs(sinr_db - self.sinr_db) < STATUS_SCATTER_DB:
            self.sinr_db += STATUS_SMOOTHING * (sinr_db - self.sinr_db)
        else:
            self.sinr_db = sinr_db
