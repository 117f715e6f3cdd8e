"""From a user's payloads to its packets."""

import numpy as np

from ..framing.frame import Frame, checked_frame
from ..packets.plain import PlainPayloads
from ..phy import checks
from ..phy.types import Messages
from .runtime.base import Port
from .runtime.unpacking import UnpackingBlock


class packet_receiver(UnpackingBlock):
    """Input: frame_receiver's messages. The message port `out` gives each packet whose CRC holds.

    A PDU's dict has `user` and `sequence`. `lost_packets` counts the gaps in the sequence.
    """

    def __init__(self, user: int, frame: Frame, *, batch_size: int | None = None) -> None:
        super().__init__([Port(np.uint8)], [], batch_size)
        self._user = checks.integer("user", user, 0, checks.MAX_USERS - 1)
        self._frame = checked_frame(frame)
        self._payload = np.zeros(frame.payload_length, np.uint8)
        self._payloads = PlainPayloads(frame, self._user)
        self._offer_packets()

    def _process(self, messages: Messages) -> int:
        start = self._position() % len(self._payload)
        some = checks.messages(
            messages[: len(self._payload) - start], self._frame.order, self._position()
        )
        self._payload[start : start + len(some)] = some[:, 0]
        if start + len(some) == len(self._payload):
            self._unpack(self._payloads.data(self._payload))
        return len(some)
