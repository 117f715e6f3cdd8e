"""The outputs of the blocks that run a user's receiver."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pmt
from gnuradio import gr

from ...framing.receiver.events import Event, PayloadSymbols
from ...framing.receiver.frame_receiver import FrameReceiver
from ...mac.link_monitor import FrameEvent, UserOutput, UserStatus
from ...mac.packet_format import Packet
from ...mac.report import Report
from ...phy.types import Array, Complex
from ..runtime import turns
from ..runtime.messaging import is_connected
from .report_format import REPORT, report_to_pmt
from .station_formats import OUT, PAYLOAD_START, STATUS, packet_to_pmt, status_to_pmt

RECEIVER_BATCH = 2**15  # samples


def status_fields(status: UserStatus) -> dict[str, Any]:
    return {key: value for key, value in status._asdict().items() if value is not None}


class ReceiverPorts:
    """Publishes reports, status and packets, and writes payloads to the stream outputs.

    One call's samples may give more symbols than the outputs have room for. The rest waits here,
    and the block takes no more samples until it has gone. `to_streams` turns symbols into the items
    of each stream output.
    """

    def __init__(
        self, block: Any, user: int, to_streams: Callable[[Complex], Sequence[Array]]
    ) -> None:
        self._block = block
        self._user = user
        self._to_streams = to_streams
        self._waiting: deque[PayloadSymbols] = deque()
        block.set_tag_propagation_policy(gr.TPP_DONT)
        block.message_port_register_out(REPORT)
        block.message_port_register_out(STATUS)

    @property
    def has_waiting_symbols(self) -> bool:
        return bool(self._waiting)

    def clear(self) -> None:
        self._waiting.clear()

    def work(
        self,
        receiver: FrameReceiver,
        process: Callable[[FrameEvent], list[UserOutput]],
        samples: Complex,
        outputs: list[Array],
    ) -> int:
        """Do one work call of the block, and return how many items were written."""
        if not self._waiting:
            with turns.lock:
                self._dispatch(receiver.feed(samples), process)
            self._block.consume_each(len(samples))
        return self._write(outputs)

    def _dispatch(
        self, events: Iterable[Event], process: Callable[[FrameEvent], list[UserOutput]]
    ) -> None:
        """Queue the payload symbols, and publish what `process` makes of the other events."""
        for event in events:
            if isinstance(event, PayloadSymbols):
                self._waiting.append(event)
            else:
                for output in process(event):
                    self._publish(output)

    def _write(self, outputs: list[Array]) -> int:
        """Write as many of the waiting symbols as fit, and return how many."""
        if not outputs:
            self._waiting.clear()
            return 0
        room = min(map(len, outputs))
        done = 0
        while self._waiting and done < room:
            piece = self._waiting.popleft()
            symbols, rest = piece.symbols[: room - done], piece.symbols[room - done :]
            if len(rest):
                self._waiting.appendleft(piece._replace(symbols=rest, is_first=False))
            for port, items in enumerate(self._to_streams(symbols)[: len(outputs)]):
                outputs[port][done : done + len(items), 0] = items
                if piece.is_first:
                    offset = self._block.nitems_written(port) + done
                    number = pmt.from_long(piece.number)
                    self._block.add_item_tag(port, offset, PAYLOAD_START, number)
            done += len(symbols)
        return done

    def _publish(self, output: UserOutput) -> None:
        if isinstance(output, Report):
            self._block.message_port_pub(REPORT, report_to_pmt(output))
        elif isinstance(output, Packet):
            self._block.message_port_pub(OUT, packet_to_pmt(self._user, output))
        elif is_connected(self._block, STATUS):
            self._block.message_port_pub(STATUS, status_to_pmt(status_fields(output)))
