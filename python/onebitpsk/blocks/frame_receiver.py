"""One user's receiver as a block."""

import numpy as np
import pmt
from gnuradio import gr

from ..framing.frame import Frame, checked_frame, modulation_of
from ..framing.receiver import Receiver
from ..phy import checks
from ..phy.types import Array, Complex
from .runtime.base import Block, Port
from .wire.report_format import report_to_pmt

REPORT = pmt.intern("report")


class frame_receiver(Block):
    """Finds frames, corrects timing, carrier offset and phase, and detects the payload.

    Input: the user's samples. Outputs: its messages and, optionally, the corrected symbols. The
    message port `report` gives its row of H once a frame, for csi_collector.

    Only frames that were precoded for this user come out. With fill_gaps=True every frame time
    after the first gives a payload, zeros if need be, so that it lines up with what was sent.
    """

    def __init__(
        self,
        user: int,
        frame: Frame,
        *,
        samples_per_symbol: int = 1,
        fill_gaps: bool = False,
        batch_size: int | None = None,
    ) -> None:
        samples = Port(np.complex64)
        super().__init__([samples], [Port(np.uint8), samples], batch_size, optional_outputs=1)
        self._user = checks.integer("user", user, 0, checks.MAX_USERS - 1)
        self._frame = checked_frame(frame)
        self._detect = modulation_of(frame).detect
        most = min(256, checks.MAX_BUFFER_BYTES // (16 * frame.length))
        self._spacing = checks.integer("samples_per_symbol", samples_per_symbol, 1, most)
        self._fill_gaps = checks.flag("fill_gaps", fill_gaps)
        self._rewind()
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(REPORT)

    @property
    def found_frames(self) -> int:
        return self._receiver.found

    @property
    def missed_frames(self) -> int:
        """Frame times of this run in which no sync word was found."""
        return self._receiver.missed

    def _rewind(self) -> None:
        self._receiver = Receiver(self._frame, self._user, self._spacing, self._fill_gaps)
        self._pending: Complex = np.zeros(0, np.complex64)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._pending) else 1]

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if not len(self._pending):
            reports, self._pending = self._receiver.feed(inputs[0][:, 0])
            self.consume_each(len(inputs[0]))
            for row in reports:
                self.message_port_pub(REPORT, report_to_pmt(self._user, row))
        symbols, self._pending = np.split(self._pending, [min(map(len, outputs))])
        for out, items in zip(outputs, (self._detect(symbols), symbols), strict=False):
            out[: len(items), 0] = items
        return len(symbols)
