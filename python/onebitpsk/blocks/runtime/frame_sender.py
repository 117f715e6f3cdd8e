"""Sends frames: the sync word and pilots as they are, and the rest precoded.

Each user's estimate has a phase of its own, so the reference holds for the payload only if both
were precoded with the same matrix. New CSI therefore waits for the start of a frame.
"""

import time

from ...framing.frame import Frame, filler, preamble, preamble_length
from ...phy.types import Complex, Messages
from .transmitter import Transmitter


class FrameSender:
    def __init__(self, transmitter: Transmitter, frame: Frame, timeout: float) -> None:
        """Each frame waits up to `timeout` seconds for an answer to the last."""
        self._transmitter, self._frame, self._timeout = transmitter, frame, timeout
        self._channels: Complex | None = None
        self._index = -1
        self._answered = self._given_up = False
        self._waiting_since: float | None = None

    def note_answer(self) -> None:
        """A message came. Even an unusable one shows that the users have seen the last frame."""
        self._answered, self._given_up = True, False

    def _enter(self, index: int, latest: Complex | None) -> bool:
        """Fix the channel for this frame; False means that it has to wait."""
        if index == self._index:
            return True
        if index > 0 and self._timeout and not (self._answered or self._given_up):
            self._waiting_since = self._waiting_since or time.monotonic()
            if time.monotonic() - self._waiting_since < self._timeout:
                return False
            self._transmitter.warn(
                f"no CSI within {self._timeout:g} s of frame {index - 1}; going on without."
            )
            self._given_up = True
        self._index, self._channels = index, latest
        self._answered, self._waiting_since = False, None
        return True

    def send(self, position: int, latest: Complex | None, messages: Messages, out: Complex) -> int:
        """Some of the symbols from `position` on. Returns how many."""
        frame, transmitter = self._frame, self._transmitter
        method, (index, start) = transmitter.method, divmod(position, frame.length)
        if not self._enter(index, latest):
            return 0
        in_preamble = start < preamble_length(frame)
        out = out[: (preamble_length(frame) if in_preamble else frame.length) - start]
        out = out[: len(messages)]
        samples = start * transmitter.samples, (start + len(out)) * transmitter.samples
        if in_preamble:
            out[:] = transmitter.amplitude * preamble(frame, *samples).reshape(out.shape)
            return len(out)
        if index == 0:  # the first frame only sounds the channel
            out[:] = 0
        else:
            transmitter.send(method, self._channels, messages[: len(out)], out)
        if (index == 0 or self._channels is None) and not method.dac.has_zero:
            out[:] = transmitter.amplitude * filler(frame.num_antennas, *samples).reshape(out.shape)
        return len(out)
