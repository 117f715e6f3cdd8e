"""Counts the symbol errors between a base station and its users, before decoding."""

import threading
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt

from ..blocks.runtime.base import Block, Port
from ..blocks.wire.station_formats import PAYLOAD_START
from ..framing.frame import Frame, modulation_of
from ..phy.error_counts import Totals
from ..phy.modulation import Modulation
from ..phy.types import Complex, SymbolIndices


@dataclass
class _OpenFrame:
    is_sent: bool = False
    sent: SymbolIndices | None = None  # (payload_length, K); None if the frame is not counted
    detected: dict[int, SymbolIndices | None] = field(default_factory=dict)  # by user


class SymbolErrorCounter:
    """Blocks on different threads tell it what was sent and detected, in any order.

    A payload that a user did not get counts as if that user had detected zeros.
    """

    def __init__(self, modulation: Modulation, num_users: int) -> None:
        self._modulation = modulation
        self._num_users = num_users
        self._lock = threading.Lock()
        self._open: dict[int, _OpenFrame] = defaultdict(_OpenFrame)
        self._totals = Totals.zero(num_users)

    def add_sent(self, number: int, indices: SymbolIndices | None) -> None:
        with self._lock:
            self._open[number].is_sent = True
            self._open[number].sent = indices
            self._close_if_complete(number)

    def add_detected(self, number: int, user: int, indices: SymbolIndices | None) -> None:
        with self._lock:
            self._open[number].detected[user] = indices
            self._close_if_complete(number)

    def totals(self) -> Totals:
        """Return the counts of a run that has ended, with the frames that some user never saw."""
        totals = self._totals
        for frame in self._open.values():
            totals = self._plus(totals, frame)
        return totals

    def _close_if_complete(self, number: int) -> None:
        frame = self._open[number]
        if frame.is_sent and len(frame.detected) == self._num_users:
            self._totals = self._plus(self._totals, self._open.pop(number))

    def _plus(self, totals: Totals, frame: _OpenFrame) -> Totals:
        if frame.sent is None:
            return totals
        detected = np.zeros_like(frame.sent)
        for user, indices in frame.detected.items():
            if indices is not None:
                detected[:, user] = indices
        return totals.plus(self._modulation.bit_distance[frame.sent, detected])


class SymbolProbe(Block):
    """A sink for one user_station's symbols and status, which reports each frame to the counter."""

    def __init__(self, user: int, frame: Frame, counter: SymbolErrorCounter) -> None:
        super().__init__([Port(np.complex64)], [], frame.payload_length)
        self._user = user
        self._counter = counter
        self._modulation = modulation_of(frame)
        self._payload = np.zeros(frame.payload_length, np.uint8)
        self._number = 0
        self._listen("status", self._on_status)

    def _on_status(self, message: Any) -> None:
        status = pmt.to_python(message)
        if not status["served"]:
            self._counter.add_detected(status["frame"], self._user, None)

    def _process(self, symbols: Complex) -> int:
        first = self._position() % len(self._payload)
        count = min(len(symbols), len(self._payload) - first)
        for _, tag in self._tags(PAYLOAD_START, count):
            self._number = pmt.to_long(tag.value)
        self._payload[first : first + count] = self._modulation.detect(symbols[:count, 0])
        if first + count == len(self._payload):
            self._counter.add_detected(self._number, self._user, self._payload.copy())
        return count
