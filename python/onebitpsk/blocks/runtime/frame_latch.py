"""When a framing precoder takes up new CSI: at the start of a frame, after waiting for it if asked.

Each user's estimate has a phase of its own, so the reference holds for the payload only if both
were precoded with the same matrix.
"""

import time
from collections.abc import Callable

from ...phy.types import Complex


class FrameLatch:
    def __init__(self, timeout: float, warn: Callable[[str], None]) -> None:
        self._timeout, self._warn = timeout, warn
        self.channels: Complex | None = None
        self._frame = -1
        self._answered = self._given_up = False
        self._waiting_since: float | None = None

    def note_answer(self) -> None:
        """A message came. Even an unusable one shows that the users have seen the last frame."""
        self._answered, self._given_up = True, False

    def enter(self, frame: int, latest: Complex | None) -> bool:
        """Fix `channels` for this frame; False means that it has to wait."""
        if frame == self._frame:
            return True
        if frame > 0 and self._timeout and not (self._answered or self._given_up):
            self._waiting_since = self._waiting_since or time.monotonic()
            if time.monotonic() - self._waiting_since < self._timeout:
                return False
            self._warn(f"no CSI within {self._timeout:g} s of frame {frame - 1}; going on without.")
            self._given_up = True
        self._frame, self.channels = frame, latest
        self._answered, self._waiting_since = False, None
        return True
