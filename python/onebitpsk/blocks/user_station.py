"""One user's whole receiver, from samples to packets."""

import math
from typing import Any

import numpy as np

from ..framing.frame import Frame
from ..framing.receiver import Payload, Status
from ..framing.report import Report
from ..packets.coded import CODES, NUMBERS, CodedPayloads, Decoded
from ..phy.types import Complex
from .runtime.convolutional import StockCoder
from .runtime.receiving import ReceivingBlock
from .runtime.unpacking import UnpackingBlock

UNREADABLE_FRAMES = 8  # in a row, at a good SINR, before it says so


class user_station(ReceivingBlock, UnpackingBlock):
    """Input: the user's samples. The message port `out` gives each packet whose CRC holds.

    Once a frame, `report` gives what base_station needs, and `status` a dict. The optional stream
    output gives the corrected symbols. A payload tells its own code. `lost_packets` counts the gaps
    in the packets' sequence. The DACs' pulse is a hold, or with `rolloff` a root raised cosine.
    """

    def __init__(
        self, user: int, frame: Frame, *, samples_per_symbol: int = 1, rolloff: float | None = None
    ) -> None:
        super().__init__(user, frame, (samples_per_symbol, rolloff), False, [], None)
        self._payloads = CodedPayloads(frame, self._user, StockCoder())
        self._unreadable = 0
        self._offer_packets()

    def _rewind(self) -> None:
        self._parts: list[Complex] = []
        self._decoded: Decoded | None = None  # in the last frame time
        self._numbered: tuple[int, int] | None = None  # the last one that was: its time and number
        super()._rewind()
        self._receiver.is_patient = True

    def _described(self, status: Status) -> dict[str, Any]:
        header = self._decoded and self._decoded.header
        own = {
            "code": CODES[header.code] if header else "",
            "csi_age": (header and header.age) or math.nan,
        }
        return super()._described(status) | own

    def _on_payload(self, payload: Payload) -> None:
        self._parts.append(payload.symbols)

    def _on_status(self, status: Status) -> None:
        parts, self._parts = self._parts, []
        self._decoded = self._read(status, np.concatenate(parts)) if parts else None
        super()._on_status(status)

    def _read(self, status: Status, symbols: Complex) -> Decoded | None:
        decoded = self._payloads.read(symbols)
        self._unreadable += status.sinr_db > 15 and decoded is None and self._numbered is None
        if self._unreadable == UNREADABLE_FRAMES:
            self._unreadable += 1
            self.logger.warn(
                f"user {self._user}: the payloads are clear but have no header. They do not come "
                "from a base_station, or its Frame differs; frame_receiver reads plain ones."
            )
        if decoded:
            number = decoded.header.number
            if self._numbered is None and not self._received:
                self._unpacker.has_joined_late = number > status.frame
            follows = self._numbered is not None and (number - self._numbered[1]) % NUMBERS == 1
            self._numbered = status.frame, number
            self._unpack(decoded.data, follows)
        return decoded

    def _on_report(self, report: Report) -> None:
        if self._numbered and report.time is not None:
            report = report._replace(
                frame=(report.time - self._numbered[0] + self._numbered[1]) % NUMBERS
            )
        if self._decoded:
            report = report._replace(
                code=self._decoded.header.code, intact=int(self._decoded.is_intact)
            )
        if math.isfinite(sinr_db := self._status["sinr_db"]):
            report = report._replace(sinr_db=sinr_db)
        super()._on_report(report)
