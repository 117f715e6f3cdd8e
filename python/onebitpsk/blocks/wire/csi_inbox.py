"""The precoder's CSI messages, of which only the newest usable one matters.

GNU Radio runs a block's stream only once its message queue is empty, and lets that queue grow
without limit. So a fast sender would starve the stream and fill memory if each were read in turn.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

from ...phy.types import Complex
from ..runtime.messaging import take_queued
from .csi_format import CSI

MAX_UNREAD = 2048
FLOOD = 64  # this many new messages during one reading mean that the sender is the faster


class CsiInbox:
    def __init__(self, block: Any, read: Callable[[Any, str], Complex | None]) -> None:
        self._block = block
        self._read = read
        self.unread: deque[Any] = deque(maxlen=MAX_UNREAD)

    def drain_queue(self) -> None:
        """Move the messages that wait at the block's port here."""
        self.unread.extend(take_queued(self._block, CSI))

    def take_newest(self) -> Complex | None:
        """Return the last usable channel. If time allows, earlier ones are checked too."""
        newest = None
        while self.unread:
            channel = self._read(self.unread.pop(), "csi message")
            if newest is None:
                newest = channel
            if self._block.nmsgs(CSI) > FLOOD:
                self.unread.clear()
        return newest
