"""One user's receiver as a block."""

from collections import deque

import numpy as np
import pmt
from gnuradio import gr

from ..framing.frame import Frame, checked_frame, modulation_of, symbol_samples
from ..framing.receiver import Payload, Receiver, Report, Status
from ..phy import checks
from ..phy.types import Array
from .runtime.base import Block, Port
from .wire.report_format import PAYLOAD_START, report_to_pmt, status_to_pmt

REPORT, STATUS = pmt.intern("report"), pmt.intern("status")
BATCH = 8192


class frame_receiver(Block):
    """Finds frames, corrects timing, carrier offset, phase, gain and DC, and detects the payload.

    Input: the user's samples. Outputs: its messages and, optionally, the corrected symbols, with
    the tag `payload_start`. Once a frame, the message port `report` gives its channel, for
    csi_collector, and `status` a dict. The DACs' pulse is a hold, or with `rolloff` a root raised
    cosine.

    Only frames that were precoded for this user come out. With fill_gaps=True every frame time
    after the first gives a payload, zeros if need be, so that it lines up with what was sent.
    """

    _starts_with_stream = False

    def __init__(
        self,
        user: int,
        frame: Frame,
        *,
        samples_per_symbol: int = 1,
        rolloff: float | None = None,
        fill_gaps: bool = False,
        batch_size: int | None = None,
    ) -> None:
        samples, batch = Port(np.complex64), BATCH if batch_size is None else batch_size
        super().__init__([samples], [Port(np.uint8), samples], batch, optional_outputs=1)
        self._user = checks.integer("user", user, 0, checks.MAX_USERS - 1)
        self._frame = checked_frame(frame)
        self._detect = modulation_of(frame).detect
        most = checks.MAX_BUFFER_BYTES // (16 * frame.length * symbol_samples(frame))
        spacing = checks.integer(
            "samples_per_symbol", samples_per_symbol, 1, min(max(most, 1), 256)
        )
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

    def status(self) -> dict[str, float]:
        """The last frame time's status message."""
        return {"user": self._user, **self._status._asdict()}

    def _rewind(self) -> None:
        self._receiver = Receiver(self._frame, self._user, *self._settings, self.logger.warn)
        self._receiver.starts_with_stream = self._starts_with_stream
        self._pending, self._status = deque[Payload](), Status(-1, False)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._pending else 1]

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if not self._pending:
            self._receive(inputs[0][:, 0])
        done, room = 0, min(map(len, outputs))
        while self._pending and done < room:
            symbols, frame = self._pending.popleft()
            if len(symbols) > room - done:
                self._pending.appendleft(Payload(symbols[room - done :], None))
                symbols = symbols[: room - done]
            for port, items in enumerate((self._detect(symbols), symbols)[: len(outputs)]):
                outputs[port][done : done + len(items), 0] = items
                if frame is not None:
                    item = self.nitems_written(port) + done
                    self.add_item_tag(port, item, PAYLOAD_START, pmt.from_long(frame))
            done += len(symbols)
        return done

    def _receive(self, samples: Array) -> None:
        for event in self._receiver.feed(samples):
            if isinstance(event, Report):
                self.message_port_pub(REPORT, report_to_pmt(self._user, *event))
            elif isinstance(event, Status):
                self._status = event
                self.message_port_pub(STATUS, status_to_pmt(self.status()))
            else:
                self._pending.append(event)
        self.consume_each(len(samples))
