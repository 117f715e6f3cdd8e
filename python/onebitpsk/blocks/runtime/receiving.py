"""What the blocks that run a user's receiver share."""

import secrets
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...framing.frame import Frame, checked_frame, symbol_samples
from ...framing.receiver import Payload, Receiver, Status
from ...framing.report import Report
from ...phy import checks
from ...phy.types import Array, Complex
from ..wire.report_format import PAYLOAD_START, REPORT, STATUS, report_to_pmt, status_to_pmt
from .base import Block, Port

BATCH = 2**15


class ReceivingBlock(Block):
    """Its last stream output is optional, and gives the corrected symbols."""

    _starts_with_stream = False

    def __init__(
        self,
        user: int,
        frame: Frame,
        pulse: tuple[int, float | None],
        fill_gaps: bool,
        outputs: Sequence[Port],
        batch_size: int | None,
    ) -> None:
        samples, batch = Port(np.complex64), BATCH if batch_size is None else batch_size
        super().__init__([samples], [*outputs, samples], batch, optional_outputs=1)
        self._user = checks.integer("user", user, 0, checks.MAX_USERS - 1)
        self._frame, (spacing, rolloff) = checked_frame(frame), pulse
        most = checks.MAX_BUFFER_BYTES // (16 * frame.length * symbol_samples(frame))
        spacing = checks.integer("samples_per_symbol", spacing, 1, min(max(most, 1), 256))
        if frame.ofdm and (spacing > 1 or rolloff is not None):
            raise ValueError("an OFDM frame takes neither samples_per_symbol nor rolloff")
        if rolloff is not None and spacing < 2:
            raise ValueError("rolloff needs at least 2 samples_per_symbol")
        rolloff = None if rolloff is None else checks.real("rolloff", rolloff, 0.05, 1)
        self._settings = spacing, rolloff, checks.flag("fill_gaps", fill_gaps)
        self._rewind()
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(REPORT)
        self.message_port_register_out(STATUS)

    @property
    def found_frames(self) -> int:
        return self._receiver.found

    @property
    def missed_frames(self) -> int:
        """Frame times of this run in which no sync word was found."""
        return self._receiver.missed

    def status(self) -> dict[str, Any]:
        """The last frame time's status message."""
        return dict(self._status)

    def _rewind(self) -> None:
        self._receiver = Receiver(self._frame, self._user, *self._settings, self.logger.warn)
        self._receiver.starts_with_stream = self._starts_with_stream
        self._pending, self._run = deque[Payload](), secrets.randbits(31)
        self._status = self._described(Status(-1, False))

    def _described(self, status: Status) -> dict[str, Any]:
        return {"user": self._user, **status._asdict(), "csi_age": np.nan}

    def _items(self, symbols: Complex) -> Sequence[Array]:
        """For each stream output."""
        return [symbols]

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._pending else 1]

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if not self._pending:
            self._receive(inputs[0][:, 0], bool(outputs))
        done, room = 0, min(map(len, outputs), default=0)
        while self._pending and done < room:
            symbols, frame = self._pending.popleft()
            if len(symbols) > room - done:
                self._pending.appendleft(Payload(symbols[room - done :], None))
                symbols = symbols[: room - done]
            for port, items in enumerate(self._items(symbols)[: len(outputs)]):
                outputs[port][done : done + len(items), 0] = items
                if frame is not None:
                    item = self.nitems_written(port) + done
                    self.add_item_tag(port, item, PAYLOAD_START, pmt.from_long(frame))
            done += len(symbols)
        return done

    def _receive(self, samples: Array, has_outputs: bool) -> None:
        for event in self._receiver.feed(samples):
            if isinstance(event, Report):
                self._on_report(event._replace(run=self._run))
            elif isinstance(event, Status):
                self._on_status(event)
            else:
                self._on_payload(event)
                self._pending += [event] * has_outputs
        self.consume_each(len(samples))

    def _on_report(self, report: Report) -> None:
        self.message_port_pub(REPORT, report_to_pmt(report))

    def _on_status(self, status: Status) -> None:
        self._status = self._described(status)
        if self._is_heard(STATUS):
            self.message_port_pub(STATUS, status_to_pmt(self._status))

    def _on_payload(self, payload: Payload) -> None:
        """Some more of its symbols."""
