"""The users' messages in the precoded part of a frame."""

import numpy as np

from ..phy.types import Messages
from .frame import QUARTER_TURNS, Frame, modulation_of, reference, scrambling


class Contents:
    def __init__(self, frame: Frame, users: int) -> None:
        self.references = np.stack([reference(frame, user) for user in range(users)], axis=1)
        self._rows = None
        if frame.ofdm:
            turns = np.stack([scrambling(frame, user) for user in range(users)], axis=1)
            self._rows, modulation = 256 * turns.astype(np.uint16), modulation_of(frame)
            # Messages that are out of range stay so, for the precoder to report.
            self._turned = np.tile(np.arange(256, dtype=np.uint8), (4, 1))
            self._turned[:, : frame.order] = modulation.detect(
                QUARTER_TURNS[:, None] * modulation.points
            )

    def turned(self, messages: Messages, start: int = 0) -> Messages:
        """A payload's messages from `start` on, as they are sent."""
        if self._rows is None:
            return messages
        return self._turned.take(self._rows[start:][: len(messages)] + messages)
