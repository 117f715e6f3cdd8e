"""Everything that the base station keeps for one user."""

from ..framing.frame import Frame, modulation_of, occupied_bandwidth
from ..framing.payload.code_rates import CODE_RATES_BY_INDEX, CodeRate
from ..framing.payload.coded import FRAME_NUMBERS, payload_bytes
from ..framing.plan import Grant, Mcs
from .csi_feedback import ReportedChannel
from .link_adaptation import LinkAdaptation
from .report import Report
from .segmentation import Segmenter

# All of these count frames.
MAX_FEEDBACK_DELAY = 64  # a report that claims to be older has its number from another run
CSI_LIFETIME = 16  # after this many without a reported channel, the user counts as absent
HEADER_LIFETIME = 6  # after this many without word that it has read a PHY header, its packets wait


class FeedbackTiming:
    """When a user's feedback last came, in the base station's frame numbers."""

    def __init__(self) -> None:
        long_ago = -FRAME_NUMBERS
        self._delay = 0  # from a frame to the report on it, as last measured
        self._sounded_at = long_ago  # the frame whose pilots gave the newest channel
        self._channel_came_at = long_ago
        self._header_confirmed_at = long_ago

    def update(self, report: Report, now: int) -> None:
        """`now` is the newest frame that the user can have received."""
        if report.frame_number is not None:
            delay = (now - report.frame_number) % FRAME_NUMBERS
            if delay <= MAX_FEEDBACK_DELAY:
                self._delay = delay
        if report.channel is not None:
            self._sounded_at = now - self._delay
            self._channel_came_at = now
        if report.code_index in CODE_RATES_BY_INDEX:
            self._header_confirmed_at = now

    def csi_age(self, frame_number: int) -> int | None:
        """Return how many frames back the newest pilots are, or None if the user is absent."""
        if frame_number - self._channel_came_at > CSI_LIFETIME:
            return None
        return frame_number - self._sounded_at

    def is_connected(self, frame_number: int) -> bool:
        """Whether the user has lately reported its channel, and shown that it can read frames."""
        is_reading = frame_number - self._header_confirmed_at <= HEADER_LIFETIME
        return is_reading and self.csi_age(frame_number) is not None


class UserContext:
    """One user's queue, CSI, link adaptation and feedback timing.

    The queue and the settings outlast a restart of the flowgraph. What has been learned does not.
    """

    def __init__(self, frame: Frame, user: int, queue_size: int) -> None:
        self._frame = frame
        self._modulation = modulation_of(frame)
        self.user = user
        self.segmenter = Segmenter(queue_size)
        self.fixed_code_rate: CodeRate | None = None  # None leaves it to link adaptation
        self.restart()

    def restart(self) -> None:
        self.channel = ReportedChannel(occupied_bandwidth(self._frame))
        self.timing = FeedbackTiming()
        self.link_adaptation = LinkAdaptation(self._modulation, self._frame.payload_length)

    def on_report(self, report: Report, now: int) -> None:
        """Take all of a new report but its channel, which goes through CsiFeedback."""
        self.timing.update(report, now)
        if report.sinr_db is not None:
            index = report.code_index
            code_rate = None if index is None else CODE_RATES_BY_INDEX.get(index)
            self.link_adaptation.update(report.sinr_db, code_rate, bool(report.crc_ok))

    def grant(self, frame_number: int) -> Grant:
        """Choose the user's MCS and payload for a frame in which it is scheduled.

        Until it is connected, it gets only idle records, which let it show that it can read them.
        """
        if self.fixed_code_rate is None:
            mcs = self.link_adaptation.select()
        else:
            mcs = Mcs(self._modulation, self.fixed_code_rate)
        size = payload_bytes(self._frame.payload_length, mcs.modulation, mcs.code_rate)
        payload = self.segmenter.next_segment(size, self.timing.is_connected(frame_number))
        return Grant(self.user, mcs, payload, self.timing.csi_age(frame_number))
