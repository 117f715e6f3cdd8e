"""From each user's packets to an endless stream of messages."""

import contextlib
from typing import Any

import numpy as np

from ..framing.frame import Frame, checked_frame
from ..packets.plain import PlainPayloads
from ..phy import checks
from ..phy.types import Messages
from .runtime.base import Port
from .runtime.pacing import message_batch
from .runtime.queues import QueueingBlock
from .wire.csi_format import read_wideband


class packet_sender(QueueingBlock):
    """Message inputs `in0`, `in1`, ...: PDUs of bytes. Output: messages for frame_builder.

    A user's packets wait until the message port `csi`, fed like the precoder's, has given a channel
    for it. Those that find `queue_size` others waiting, or are no PDU of at most 65,534 bytes, are
    counted in `dropped_packets`.
    """

    def __init__(
        self, num_users: int, frame: Frame, queue_size: int = 1024, *, batch_size: int | None = None
    ) -> None:
        users, self._frame = checks.users(num_users), checked_frame(frame)
        batch = message_batch(frame) if batch_size is None else batch_size
        super().__init__([], [Port(np.uint8, users)], batch, is_fresh=batch_size is None)
        self._payloads = [PlainPayloads(frame, user) for user in range(users)]
        self._has_channel = np.zeros(users, bool)
        self._listen("csi", self._on_csi)
        self._listen_for_packets(users, queue_size)

    def _why_held(self, user: int) -> str | None:
        return None if self._has_channel[user] else "no CSI for it has come to `csi`"

    def _on_csi(self, message: Any) -> None:
        with contextlib.suppress(TypeError, ValueError):  # the precoder says what is wrong
            size = len(self._packers), self._frame.num_antennas
            self._has_channel = read_wideband(message, *size, "").values.any(axis=(0, 2))

    def _rewind(self) -> None:
        self._unsent: Messages = np.zeros((0, len(self._packers)), np.uint8)
        self._ready = np.zeros(len(self._packers), bool)

    def _process(self, out: Messages) -> int:
        if not len(self._unsent):
            users = zip(self._payloads, self._packers, self._ready & self._has_channel, strict=True)
            payloads = [own.messages(packer.take(own.size, ready)) for own, packer, ready in users]
            self._unsent = np.stack(payloads, axis=1)
            self._ready = self._has_channel  # a frame later, the precoder is sure to have it too
        count = min(len(out), len(self._unsent))
        out[:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count
