"""When one user's feedback last came, in the base station's frame numbers."""

from ..framing.payload.code_rates import CODE_RATES_BY_INDEX
from ..framing.payload.phy_header import FRAME_NUMBERS
from .report import Report

# All of these count frames.
MAX_FEEDBACK_DELAY = 64  # a report that claims to be older has its number from another run
CSI_LIFETIME = 16  # after this many without a reported channel, the user counts as absent
SILENCE_LIMIT = 6  # after this many without word from the user, its packets wait
LONG_AGO = -FRAME_NUMBERS


def named_frame(report: Report, now: int) -> int | None:
    """Return the frame that a report names, if that is one of those up to `now`."""
    if report.frame_number is None:
        return None
    delay = (now - report.frame_number) % FRAME_NUMBERS
    return now - delay if delay <= min(now, FRAME_NUMBERS // 2) else None


class FeedbackTiming:
    """`reported_frame` is the frame whose pilots the newest report tells of."""

    def __init__(self) -> None:
        self._delay = 0  # from a frame to the report on it, as last measured
        self._sounded_at = LONG_AGO  # the frame whose pilots gave the newest channel
        self._channel_came_at = LONG_AGO
        self._report_came_at = LONG_AGO
        self._header_confirmed_at = LONG_AGO
        self.reported_frame = LONG_AGO

    def update(self, report: Report, now: int) -> None:
        """`now` is the newest frame that the user can have received."""
        frame_number = named_frame(report, now)
        if frame_number is not None and now - frame_number <= MAX_FEEDBACK_DELAY:
            self._delay = now - frame_number
        self.reported_frame = now - self._delay
        self._report_came_at = now
        if report.channel is not None:
            self._sounded_at = self.reported_frame
            self._channel_came_at = now
        if report.code_index in CODE_RATES_BY_INDEX:
            self._header_confirmed_at = now

    def csi_age(self, frame_number: int) -> int | None:
        """Return how many frames back the newest pilots are, or None if the user is absent."""
        if frame_number - self._channel_came_at > CSI_LIFETIME:
            return None
        return frame_number - self._sounded_at

    def is_reporting(self, frame_number: int) -> bool:
        return frame_number - self._report_came_at <= SILENCE_LIMIT

    def is_reading_headers(self, frame_number: int) -> bool:
        return frame_number - self._header_confirmed_at <= SILENCE_LIMIT
