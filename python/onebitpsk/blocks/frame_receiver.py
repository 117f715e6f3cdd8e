"""One user's receiver as a block."""

from collections.abc import Sequence

import numpy as np

from ..framing.frame import Frame, modulation_of
from ..phy.types import Array, Complex
from .runtime.base import Port
from .runtime.receiving import ReceivingBlock


class frame_receiver(ReceivingBlock):
    """Finds frames, corrects timing, carrier offset, phase, gain and DC, and detects the payload.

    Input: the user's samples. Outputs: its messages and, optionally, the corrected symbols, with
    the tag `payload_start`. Once a frame, the message port `report` gives its channel, for
    csi_collector, and `status` a dict. The DACs' pulse is a hold, or with `rolloff` a root raised
    cosine.

    Only frames that were precoded for this user come out. With fill_gaps=True every frame time
    after the first gives a payload, zeros if need be, so that it lines up with what was sent.
    """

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
        pulse = samples_per_symbol, rolloff
        super().__init__(user, frame, pulse, fill_gaps, [Port(np.uint8)], batch_size)

    def _items(self, symbols: Complex) -> Sequence[Array]:
        return modulation_of(self._frame).detect(symbols), symbols
