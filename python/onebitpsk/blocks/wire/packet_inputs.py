"""The message inputs `in0`, `in1`, ... of the blocks that queue packets."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import pmt

from ...mac.packet_queue import PacketQueue
from ...phy import checks
from ..runtime.messaging import take_queued
from ..runtime.sparing_log import SparingLog
from ..runtime.udp_buffers import UdpBuffers, has_socket_pdu
from .station_formats import read_packet


class PacketStream(Protocol):
    """One user's queue, and what takes packets out of it."""

    queue: PacketQueue

    @property
    def unfinished_packets(self) -> int: ...


class PacketInputs:
    """Puts each user's PDUs into its queue, and counts and logs those that are dropped.

    `why_waiting` tells what holds a user's packets back, if it is more than the link's rate. The
    block calls `begin_run`, `next_frame` and `end_run`, so that losses outside it are logged too.
    """

    def __init__(
        self, block: Any, streams: Sequence[PacketStream], why_waiting: Callable[[int], str | None]
    ) -> None:
        self._block = block
        self._streams = streams
        self._queues = [stream.queue for stream in streams]
        self._why_waiting = why_waiting
        self._dropped = [0] * len(streams)
        self._dropped_before_run = self.dropped
        self._drop_log = SparingLog(block.logger.warn)
        self._udp_buffers: UdpBuffers | None = None

    def handlers(self) -> dict[str, Callable[[Any], None]]:
        """Return the handler for each port."""
        handlers: dict[str, Callable[[Any], None]] = {
            f"in{user}": partial(self._on_pdu, user) for user in range(len(self._queues))
        }
        if len(self._queues) == 1:  # Companion gives a lone port no number
            handlers["in"] = handlers["in0"]
        return handlers

    @property
    def queued(self) -> list[int]:
        return [queue.queued_packets for queue in self._queues]

    @property
    def sent(self) -> list[int]:
        return [queue.sent_packets for queue in self._queues]

    @property
    def dropped(self) -> list[int]:
        return list(self._dropped)

    def send(self, user: int, packet: bytes) -> bool:
        user = checks.integer("user", user, 0, len(self._queues) - 1)
        return self._queues[user].enqueue(packet)

    @property
    def has_unread_messages(self) -> bool:
        return any(self._block.nmsgs(pmt.intern(port)) for port in self.handlers())

    def begin_run(self, top_block: Any) -> None:
        """`top_block` is None if it is not known."""
        self._dropped_before_run = self.dropped
        self._udp_buffers = None
        if top_block is not None and has_socket_pdu(top_block):
            self._udp_buffers = UdpBuffers(self._block.logger.warn)

    def next_frame(self) -> None:
        if self._udp_buffers:
            self._udp_buffers.check_if_due()

    def end_run(self) -> None:
        """Queue the PDUs that still wait at the ports, and log what was not sent."""
        for port, handler in self.handlers().items():
            for message in take_queued(self._block, pmt.intern(port)):
                handler(message)
        if self._udp_buffers:
            self._udp_buffers.check()
        pairs = zip(self._dropped, self._dropped_before_run, strict=True)
        self._log_counts("packets dropped in this run", [now - before for now, before in pairs])
        left = [stream.unfinished_packets for stream in self._streams]
        self._log_counts("stopped with packets left unsent", left)

    def _log_counts(self, what: str, counts: Sequence[int]) -> None:
        by_user = [f"{count} for user {user}" for user, count in enumerate(counts) if count]
        if by_user:
            self._block.logger.warn(f"{what}: {', '.join(by_user)}.")

    def _on_pdu(self, user: int, message: Any) -> None:
        queue = self._queues[user]
        try:
            is_queued = queue.enqueue(read_packet(message))
        except ValueError as problem:
            self._drop(user, str(problem))
            return
        if not is_queued:
            cause = self._why_waiting(user) or "the link is too slow"
            advice = "A burst, such as a whole file, needs a larger queue_size"
            self._drop(user, f"{queue.queue_size} are waiting, as {cause}. {advice}")

    def _drop(self, user: int, reason: str) -> None:
        self._dropped[user] += 1
        self._drop_log.warn(f"dropping a packet for user {user}: {reason}.")
