"""Decides when a base station's stream ends."""

from typing import Any

from ...phy import checks

IDLE_FRAMES_BEFORE_HINT = 50


class IdleEnd:
    """Ends a source's stream after `end_when_idle` idle frames, and for no other reason.

    GNU Radio marks a source as finished once any block that sends it messages has ended. Its next
    work call that gives nothing would then be its last, whatever it still has to send.
    """

    def __init__(self, block: Any, end_when_idle: int) -> None:
        self._block = block
        self._end_when_idle = checks.integer("end_when_idle", end_when_idle, 0)
        self._is_hint_due = False

    def stay_alive(self) -> None:
        """Remove GNU Radio's mark. Call this in every work call."""
        if self._block.finished():
            self._block.clear_finished()
            self._is_hint_due = self._end_when_idle == 0

    def has_come(self, idle_frames: int) -> bool:
        """Return whether the stream ends here, between two frames."""
        if self._is_hint_due and idle_frames >= IDLE_FRAMES_BEFORE_HINT:
            self._is_hint_due = False
            self._block.logger.info(
                "a source of messages has ended, and all packets are sent. The stream goes on; "
                "end_when_idle=2 would end it."
            )
        return 0 < self._end_when_idle <= idle_frames
