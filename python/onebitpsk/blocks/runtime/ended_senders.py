"""Tells a base station which of the blocks that send it messages have ended.

A block that ends posts `done` to the port `system` of each block that it sends messages to. GNU
Radio would then end a source at its next work call that gives nothing, whatever it still has to
send. The base station therefore handles that port itself.
"""

import re
from typing import Any

import pmt

from .messaging import take_queued

SYSTEM = pmt.intern("system")


class EndedSenders:
    """The count for one run.

    A `done` does not name its sender. But there is one for each connection, so once there are more
    than the packet inputs have, a sender of reports has ended.
    """

    def __init__(self, block: Any, top_block: Any) -> None:
        take_queued(block, SYSTEM)  # they are from the last run
        self._count = 0
        self._packet_connections = float("inf")  # if the top block is not known
        if top_block is not None:
            packet_input = rf"->{re.escape(block.alias())}:in\d*$"
            edges = re.findall(packet_input, top_block.msg_edge_list(), re.MULTILINE)
            self._packet_connections = len(edges)

    def note_done(self) -> None:
        self._count += 1

    @property
    def are_the_packet_sources(self) -> bool:
        return 0 < self._count == self._packet_connections

    @property
    def include_a_user(self) -> bool:
        return self._count > self._packet_connections
