"""The message inputs `in0`, `in1`, ... of the blocks that queue packets."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ...mac.packet_format import MAX_PACKET_BYTES
from ...mac.segmentation import Segmenter
from ...phy import checks
from ..runtime.messaging import warn_sparingly
from .station_formats import read_packet


class PacketInputs:
    """Puts each user's PDUs into its queue, and counts and logs those that are dropped.

    `why_waiting` tells what holds a user's packets back, if it is more than the link's rate.
    """

    def __init__(
        self, block: Any, queues: Sequence[Segmenter], why_waiting: Callable[[int], str | None]
    ) -> None:
        self._block = block
        self._queues = queues
        self._why_waiting = why_waiting
        self._dropped = [0] * len(queues)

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

    def _on_pdu(self, user: int, message: Any) -> None:
        packet = read_packet(message)
        if packet is None:
            self._drop(user, f"it is no PDU of at most {MAX_PACKET_BYTES} bytes")
        elif not self._queues[user].enqueue(packet):
            cause = self._why_waiting(user) or "the link is too slow"
            self._drop(user, f"{self._queues[user].queue_size} are waiting, as {cause}")

    def _drop(self, user: int, reason: str) -> None:
        self._dropped[user] += 1
        text = f"dropping a packet for user {user}: {reason}."
        warn_sparingly(self._block, sum(self._dropped), text)
