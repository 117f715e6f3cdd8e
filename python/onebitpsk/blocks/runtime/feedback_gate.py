"""Paces a stream of frames by messages, because a flowgraph's streams cannot form a loop."""

import time
from collections.abc import Callable

from ...phy import checks


def checked_timeout(wait_for_csi: bool, csi_timeout: float) -> float | None:
    """Return the seconds for which a frame may wait, or None if frames never wait."""
    timeout = checks.real("csi_timeout", csi_timeout, 1e-3, float("inf"))
    return timeout if checks.flag("wait_for_csi", wait_for_csi) else None


class FeedbackGate:
    """Holds each frame until feedback on the frame before has come, or `timeout` seconds are over.

    After a timeout, frames do not wait again until some feedback comes.
    """

    def __init__(self, timeout: float | None, warn: Callable[[str], None]) -> None:
        self._timeout = timeout
        self._warn = warn
        self._open_frame = -1
        self._has_feedback = False
        self._has_timed_out = False
        self._waiting_since: float | None = None

    def note_feedback(self) -> None:
        self._has_feedback = True
        self._has_timed_out = False

    def stop_waiting(self) -> None:
        """Let all further frames pass."""
        self._timeout = None

    def admits(self, frame_number: int) -> bool:
        """Return whether this frame may be sent now. It never blocks."""
        if self._timeout is None or frame_number == self._open_frame:
            return True
        if frame_number > 0 and not (self._has_feedback or self._has_timed_out):
            self._waiting_since = self._waiting_since or time.monotonic()
            if time.monotonic() - self._waiting_since < self._timeout:
                return False
            self._warn(
                f"no CSI within {self._timeout:g} s of frame {frame_number - 1}; going on without."
            )
            self._has_timed_out = True
        self._open_frame = frame_number
        self._has_feedback = False
        self._waiting_since = None
        return True
