"""What the blocks that take the users' packets share."""

from functools import partial
from typing import Any

import pmt

from ...packets.stream import MAX_BYTES, Packer
from ...phy import checks
from ..wire.pmts import memory_of, split_pdu
from .base import Block


class QueueingBlock(Block):
    """Has the message inputs `in0`, `in1`, ..., and a queue for each."""

    def _listen_for_packets(self, users: int, queue_size: int) -> None:
        self._room = checks.integer("queue_size", queue_size, 1)
        self._packers, self._dropped = [Packer() for _ in range(users)], [0] * users
        for user in range(users):
            self._listen(f"in{user}", partial(self._on_pdu, user))
        if users == 1:  # Companion gives a lone port no number
            self._listen("in", partial(self._on_pdu, 0))

    def _why_held(self, user: int) -> str | None:
        raise NotImplementedError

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
        if isinstance(packet, str):
            raise TypeError("a packet must be bytes; encode the text first")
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
            cause = self._why_held(user) or "the link is too slow"
            problem = f"{self._room} are waiting, as {cause}"
        self._dropped[user] += 1
        self._warn_sparingly(sum(self._dropped), f"dropping a packet for user {user}: {problem}.")
