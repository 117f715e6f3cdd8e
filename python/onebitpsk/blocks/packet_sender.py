"""From each user's packets to an endless stream of messages."""

import contextlib
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..framing.frame import Frame, checked_frame
from ..packets.stream import MAX_BYTES, Packer
from ..phy import checks
from ..phy.types import Messages
from .runtime.base import Block, Port
from .wire.csi_format import read_wideband
from .wire.pmts import memory_of, split_pdu

BATCH = 512  # packets wait behind whatever idle messages fill the buffers


class packet_sender(Block):
    """Message inputs `in0`, `in1`, ...: PDUs of bytes. Output: messages for frame_builder.

    A user's packets wait until the message port `csi`, fed like the precoder's, has given a channel
    for it. Those that find `queue_size` others waiting, or are no PDU of at most 65,534 bytes, are
    counted in `dropped_packets`.
    """

    def __init__(
        self, num_users: int, frame: Frame, queue_size: int = 1024, *, batch_size: int | None = None
    ) -> None:
        users = checks.users(num_users)
        super().__init__([], [Port(np.uint8, users)], BATCH if batch_size is None else batch_size)
        self._frame, self._room = checked_frame(frame), checks.integer("queue_size", queue_size, 1)
        self._packers = [Packer(frame, user) for user in range(users)]
        self._dropped, self._has_channel = [0] * users, np.zeros(users, bool)
        self._listen("csi", self._on_csi)
        for user in range(users):
            self._listen(f"in{user}", partial(self._on_pdu, user))
        if users == 1:  # Companion gives a lone port no number
            self._listen("in", partial(self._on_pdu, 0))

    @property
    def queued_packets(self) -> list[int]:
        return [len(packer.queue) for packer in self._packers]

    @property
    def sent_packets(self) -> list[int]:
        return [packer.sent for packer in self._packers]

    @property
    def dropped_packets(self) -> list[int]:
        return list(self._dropped)

    def send(self, user: int, packet: bytes) -> bool:
        """Queue a packet from Python. False, with nothing counted, if the queue is full."""
        queue = self._packers[checks.integer("user", user, 0, len(self._packers) - 1)].queue
        if len(packet := bytes(memoryview(packet))) > MAX_BYTES:
            raise ValueError(f"a packet holds at most {MAX_BYTES} bytes, got {len(packet)}")
        if has_room := len(queue) < self._room:
            queue.append(packet)
        return has_room

    def _on_pdu(self, user: int, message: Any) -> None:
        pdu, problem = split_pdu(message), f"it is no PDU of at most {MAX_BYTES} bytes"
        if pdu and pmt.is_u8vector(pdu[1]) and pmt.length(pdu[1]) <= MAX_BYTES:
            if self.send(user, bytes(memory_of(pdu[1], 1))):
                return
            cause = (
                "the link is too slow"
                if self._has_channel[user]
                else "no CSI for it has come to `csi`"
            )
            problem = f"{self._room} are waiting, as {cause}"
        self._dropped[user] += 1
        self._warn_sparingly(sum(self._dropped), f"dropping a packet for user {user}: {problem}.")

    def _on_csi(self, message: Any) -> None:
        with contextlib.suppress(TypeError, ValueError):  # the precoder says what is wrong
            size = len(self._packers), self._frame.num_antennas
            self._has_channel = read_wideband(message, *size, "").values.any(axis=(0, 2))

    def _rewind(self) -> None:
        self._unsent: Messages = np.zeros((0, len(self._packers)), np.uint8)
        self._ready = np.zeros(len(self._packers), bool)

    def _process(self, out: Messages) -> int:
        if not len(self._unsent):
            pairs = zip(self._packers, self._ready & self._has_channel, strict=True)
            self._unsent = np.stack([packer.payload(ready) for packer, ready in pairs], axis=1)
            self._ready = self._has_channel  # a frame later, the precoder is sure to have it too
        count = min(len(out), len(self._unsent))
        out[:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count
