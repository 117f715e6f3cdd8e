"""The precoder's CSI messages, of which only the newest good one matters.

GNU Radio runs a block's stream only once its message queue is empty, and lets that queue grow
without limit. So a fast sender would starve the stream and fill memory if each were read in turn.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

from ...phy.types import Complex

KEPT = 2048
OUTRUN = 64  # so many new messages during one reading mean that the sender is faster


class CsiInbox:
    def __init__(self, port: Any, read: Callable[[Any, str], Complex | None]) -> None:
        self._port, self._read = port, read
        self.unread: deque[Any] = deque(maxlen=KEPT)

    def empty_queue(self, block: Any) -> None:
        count = block.nmsgs(self._port)
        self.unread.extend(block.delete_head_nowait(self._port) for _ in range(count))

    def newest(self, block: Any) -> Complex | None:
        """The last usable matrix. If time allows, earlier ones are read for their errors."""
        found = None
        while self.unread:
            matrix = self._read(self.unread.pop(), "csi message")
            found = matrix if found is None else found
            if block.nmsgs(self._port) > OUTRUN:
                self.unread.clear()
        return found
