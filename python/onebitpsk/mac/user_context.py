"""Everything that the base station keeps for one user."""

from ..framing.frame import Frame, modulation_of, occupied_bandwidth
from ..framing.payload.code_rates import CODE_RATES, CodeRate
from ..framing.payload.coded import block_sizes
from ..framing.payload.phy_header import PhyHeader
from ..framing.plan import Grant, Mcs
from ..phy.modulation import Modulation
from .csi_feedback import MAX_SNR, ReportedChannel
from .downlink import Downlink
from .feedback_timing import FeedbackTiming, named_frame
from .link_adaptation.lone_sinr import from_db, to_db
from .link_adaptation.mcs_table import McsTable, mcs_table
from .link_adaptation.user_link import UserLink
from .report import Report
from .scheduling.demand import Demand

# A user of version 1 keeps the whole packets in a failed payload. With an SINR this far below that
# of its MCS, there are none.
NO_WHOLE_PACKETS_DB = 3
HOPELESS_SHORTFALL_DB = 2  # with so much less SINR than it needs, no payload comes through
BURST_RATIO = 4  # by which the SNR must fall from one report to the next
# The added SINR for a payload with bytes that have been lost never, once, twice, and more often.
REPEAT_MARGINS_DB = (0, 0, 1.5, 3)


class UserContext:
    """One user's packets, CSI, link adaptation and feedback timing.

    The packets and the settings outlast a restart of the flowgraph. What has been learned does not.
    """

    def __init__(self, frame: Frame, user: int, queue_size: int, retries: int) -> None:
        self._frame = frame
        self.user = user
        self.downlink = Downlink(queue_size, retries)
        self._frames_modulation = (modulation_of(frame),)
        # What link adaptation may choose from.
        self.modulations: tuple[Modulation, ...] = self._frames_modulation
        self.code_rates: tuple[CodeRate, ...] = CODE_RATES
        self.restart()

    def restart(self) -> None:
        self.channel = ReportedChannel(occupied_bandwidth(self._frame))
        self.timing = FeedbackTiming()
        self.link = UserLink(self._frame)
        self.downlink.sender.restart()
        self._is_hopeless = False
        self._best_sinr = 0.0  # alone, and with all the power
        self._last_snr = 0.0

    @property
    def has_own_order(self) -> bool:
        """Whether an order is set for it that may differ from the frame's."""
        return self.modulations != self._frames_modulation

    @property
    def mcs_table(self) -> McsTable:
        """The MCSs that it may get now. Only the lowest is tried until its SINR is known."""
        knows_only_frames_order = self.downlink.version == 1
        modulations = self._frames_modulation if knows_only_frames_order else self.modulations
        table = mcs_table(modulations, self.code_rates, self._frame.payload_length)
        return table if self.link.is_measured else table[:1]

    def without_spoilt_channel(self, report: Report) -> Report:
        """Return the report, without its channel if a burst seems to have hit the pilots.

        A prediction from the earlier reports is then better. If the SNR stays low, the next counts.
        """
        if report.channel is None:
            return report
        snr, last_snr = report.snr, self._last_snr
        self._last_snr = min(snr, MAX_SNR)
        return report._replace(channel=None) if snr * BURST_RATIO < last_snr else report

    def on_report(self, report: Report, now: int) -> None:
        """Take all of a new report but its channel, which goes through CsiFeedback."""
        self.timing.update(report, now)
        self.link.on_report(report, self.timing.reported_frame)
        self.downlink.on_report(report, named_frame(report, now))

    def demand(self, lone_enhancement: float) -> Demand:
        """Tell the scheduler of this user. Call it once in each frame in which it has CSI."""
        table, link = self.mcs_table, self.link
        self._best_sinr = link.lone_sinr / lone_enhancement
        is_weak = from_db(HOPELESS_SHORTFALL_DB) * self._best_sinr < table[0].required_sinr
        self._is_hopeless = is_weak and self.downlink.version > 1
        failures = min(self.downlink.sender.most_failures, len(REPEAT_MARGINS_DB) - 1)
        symbols = self._frame.payload_length
        most_bytes = int(table[-1].efficiency * symbols / 8)
        return Demand(
            user=self.user,
            table=link.corrected(table, margin_db=REPEAT_MARGINS_DB[failures]),
            lone_sinr=link.lone_sinr,
            backlog=8 * self.downlink.waiting_bytes(enough=most_bytes) / symbols,
            is_hopeless=self._is_hopeless,
            is_failing=link.is_failing,
            is_new=not link.has_succeeded,
            cannot_be_skipped=self.downlink.version == 1,
        )

    def is_connected(self, frame_number: int) -> bool:
        """Whether the user has lately reported its channel, and shown that it can decode."""
        timing, link = self.timing, self.link
        if timing.csi_age(frame_number) is None:
            return False
        if self.downlink.version == 1:
            least_db = to_db(self.mcs_table[0].required_sinr) - NO_WHOLE_PACKETS_DB
            gets_nothing = link.is_failing and link.sinr_db < least_db
            return timing.is_reading_headers(frame_number) and not gets_nothing
        is_decoding = link.has_succeeded and not (link.is_failing or self._is_hopeless)
        return is_decoding and timing.is_reporting(frame_number)

    def why_not_connected(self, frame_number: int) -> str | None:
        """Return the cause. It is None if the user is connected, or has not yet had its turn."""
        link, lowest = self.link, self.mcs_table[0]
        needed = f"{lowest.mcs.name} needs {to_db(lowest.required_sinr):.1f} dB"
        if self.is_connected(frame_number):
            return None
        if self.timing.csi_age(frame_number) is None:
            return "no CSI report with its channel has come to `report` yet"
        if not self.timing.is_reporting(frame_number):
            return "no CSI report with its channel comes to `report`"
        if self._is_hopeless:
            best_db = to_db(self._best_sinr)
            return f"all the power would give it an SINR of only {best_db:.1f} dB, and {needed}"
        if link.is_failing and link.read_last_header:
            return (
                f"it decodes PHY headers but no payload: its SINR is {link.sinr_db:.1f} dB, "
                f"and {needed}"
            )
        return "it decodes no PHY header" if link.is_failing or self.downlink.version == 1 else None

    def grant(
        self, frame_number: int, mcs: Mcs, power_share: float, wants_compact_reports: bool
    ) -> Grant:
        """Fill the user's payload. Its packets wait until it is connected."""
        version = self.downlink.version
        csi_age = self.timing.csi_age(frame_number)
        is_compact = wants_compact_reports and version > 1
        header = PhyHeader(frame_number, mcs.code_rate, csi_age, version, is_compact)
        sizes = block_sizes(self._frame.payload_length, mcs.modulation, mcs.code_rate, version)
        blocks = self.downlink.next_blocks(sizes, frame_number, self.is_connected(frame_number))
        return Grant(self.user, mcs, power_share, header, tuple(blocks))
