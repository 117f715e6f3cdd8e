"""Sends frames: the sync word and pilots as they are, and the rest precoded.

Each user's estimate has a phase of its own, so the reference holds for the payload only if both
were precoded with the same matrix. New CSI therefore waits for the next reference.
"""

import time

import numpy as np

from ...framing.frame import Frame, filler, preamble, preamble_length
from ...phy.types import Complex, Messages
from .transmitter import Transmitter

MOST_KEPT_BYTES = 2**25


class FrameSender:
    def __init__(self, transmitter: Transmitter, frame: Frame, timeout: float) -> None:
        """Each frame waits up to `timeout` seconds for an answer to the last."""
        self._transmitter, self._frame, self._timeout = transmitter, frame, timeout
        self._channels: Complex | None = None
        self._index = self._latched = -1  # the frames that were last begun, and last precoded
        self._answered = self._given_up = False
        samples = preamble_length(frame) * transmitter.samples
        fits = 8 * samples * frame.num_antennas <= MOST_KEPT_BYTES
        self._preamble = preamble(frame, 0, samples).astype(np.complex64) if fits else None
        self._waiting_since: float | None = None

    def note_answer(self) -> None:
        """A message came. Even an unusable one shows that the users have seen the last frame."""
        self._answered, self._given_up = True, False

    def _enter(self, index: int) -> bool:
        """False means that this frame has to wait."""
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
        self._index = index
        self._answered, self._waiting_since = False, None
        return True

    def send(self, position: int, latest: Complex | None, messages: Messages, out: Complex) -> int:
        """Some of the symbols from `position` on. Returns how many."""
        frame, transmitter = self._frame, self._transmitter
        method, (index, start) = transmitter.method, divmod(position, frame.length)
        if not self._enter(index):
            return 0
        in_preamble = start < preamble_length(frame)
        out = out[: (preamble_length(frame) if in_preamble else frame.length) - start]
        out = out[: len(messages)]
        samples = start * transmitter.samples, (start + len(out)) * transmitter.samples
        if in_preamble:
            levels = (
                preamble(frame, *samples)
                if self._preamble is None
                else self._preamble[slice(*samples)]
            )
            parts = np.ascontiguousarray(levels, np.complex64).reshape(out.shape).view(np.float32)
            np.multiply(parts, transmitter.amplitude, out=out.view(np.float32))
            return len(out)
        if index != self._latched:
            self._latched, self._channels = index, latest
        if index == 0:  # the first frame only sounds the channel
            out[:] = 0
        else:
            transmitter.send(method, self._channels, messages[: len(out)], out)
        if (index == 0 or self._channels is None) and not method.dac.has_zero:
            out[:] = transmitter.amplitude * filler(frame.num_antennas, *samples).reshape(out.shape)
        return len(out)
