"""What a base station knows of one user's link, and sends to it."""

import math
from typing import Any

from ..framing.frame import Frame, modulation_of
from ..framing.report import Report
from ..phy.types import Messages
from .coded import CODES, NUMBERS, CodedPayloads, Coder, Header
from .rates import RateControl
from .stream import Packer

OLDEST = 64  # frames; a report that claims to be older has a number from another run
ABSENT_AFTER = 16  # frames without a row
UNSERVED_AFTER = 6  # frames without word that a header has come


class Downlink:
    def __init__(self, frame: Frame, user: int, coder: Coder) -> None:
        self._payloads, modulation = CodedPayloads(frame, user, coder), modulation_of(frame)
        self._rates = RateControl(modulation, frame.payload_length * modulation.bits)
        self._sounded = self._row_came = self._header_came = -NUMBERS  # these count frames
        self._delay = 0  # of its reports, as last measured

    def learn(self, report: Report, now: int) -> None:
        """`now` is the newest frame that can have been heard."""
        if report.frame is not None and (delay := (now - report.frame) % NUMBERS) <= OLDEST:
            self._delay = delay
        if report.row is not None:
            self._sounded, self._row_came = now - self._delay, now
        code = report.code if report.code in range(len(CODES)) else None
        if code is not None:
            self._header_came = now
        if report.sinr_db is not None:
            self._rates.learn(report.sinr_db, code, bool(report.intact))

    def age(self, number: int) -> int | None:
        """Of its CSI in this frame; None if it is not there."""
        return number - self._sounded if number - self._row_came <= ABSENT_AFTER else None

    def is_served(self, number: int) -> bool:
        return self.age(number) is not None and number - self._header_came <= UNSERVED_AFTER

    def payload(self, number: int, code: str, packer: Packer) -> tuple[Messages, dict[str, Any]]:
        """And its status. Packets wait until the user has shown that it can read them."""
        index = self._rates.code if code == "auto" else CODES.index(code)
        age, is_served = self.age(number), self.is_served(number)
        data = packer.take(self._payloads.size(index), is_served)
        status = {"served": is_served, "code": CODES[index], "csi_age": age or math.nan}
        messages = self._payloads.messages(Header(number, index, age or 0), data)
        return messages, status | {"sinr_db": self._rates.sinr_db}
