"""Counts the symbol errors between a base station and its users, before decoding."""

import threading
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt

from ..blocks.runtime.base import Block, Port
from ..blocks.wire.station_formats import PAYLOAD_START, SentSymbols
from ..framing.frame import Frame
from ..phy.alphabets import make_modulation
from ..phy.error_counts import UserCounts
from ..phy.types import Complex


@dataclass
class _OpenFrame:
    is_sent: bool = False
    sent: SentSymbols | None = None  # None if the frame is not counted
    received: dict[int, Complex | None] = field(default_factory=dict)  # by user


class SymbolErrorCounter:
    """Blocks on different threads tell it what was sent and received, in any order.

    A user's symbols count in the frames in which it is scheduled. A payload that it did not get
    counts as if it had detected zeros. A user without symbols has the rates of guessing.
    """

    def __init__(self, frame: Frame, num_users: int) -> None:
        self._frame = frame
        self._num_users = num_users
        self._lock = threading.Lock()
        self._open: dict[int, _OpenFrame] = defaultdict(_OpenFrame)
        zeros = np.zeros(num_users, np.int64)
        self._counts = UserCounts(zeros, zeros, zeros, zeros, (1 - 1 / frame.order, 0.5))

    def add_sent(self, number: int, sent: SentSymbols | None) -> None:
        with self._lock:
            self._open[number].is_sent = True
            self._open[number].sent = sent
            self._close_if_complete(number)

    def add_received(self, number: int, user: int, symbols: Complex | None) -> None:
        with self._lock:
            self._open[number].received[user] = symbols
            self._close_if_complete(number)

    def counts(self) -> UserCounts:
        """Return the counts of a run that has ended, with the frames that some user never saw."""
        counts = self._counts
        for frame in self._open.values():
            counts = self._plus(counts, frame)
        return counts

    def _close_if_complete(self, number: int) -> None:
        frame = self._open[number]
        if frame.is_sent and len(frame.received) == self._num_users:
            self._counts = self._plus(self._counts, self._open.pop(number))

    def _plus(self, counts: UserCounts, frame: _OpenFrame) -> UserCounts:
        if frame.sent is None:
            return counts
        for user, order in enumerate(frame.sent.orders):
            if order == 0:
                continue
            modulation = make_modulation(order, self._frame.modulation)
            symbols = frame.received.get(user)
            detected = 0 if symbols is None else modulation.detect(symbols)
            wrong_bits = modulation.bit_distance[frame.sent.indices[:, user], detected]
            counts = counts.plus(user, wrong_bits, modulation.bits)
        return counts


class SymbolProbe(Block):
    """A sink for one user_station's symbols and status, which reports each frame to the counter."""

    def __init__(self, user: int, frame: Frame, counter: SymbolErrorCounter) -> None:
        super().__init__([Port(np.complex64)], [], frame.payload_length)
        self._user = user
        self._counter = counter
        self._payload = np.zeros(frame.payload_length, np.complex64)
        self._number = 0
        self._listen("status", self._on_status)

    def _on_status(self, message: Any) -> None:
        status = pmt.to_python(message)
        if not status["served"]:
            self._counter.add_received(status["frame"], self._user, None)

    def _process(self, symbols: Complex) -> int:
        first = self._position() % len(self._payload)
        count = min(len(symbols), len(self._payload) - first)
        for _, tag in self._tags(PAYLOAD_START, count):
            self._number = pmt.to_long(tag.value)
        self._payload[first : first + count] = symbols[:count, 0]
        if first + count == len(self._payload):
            self._counter.add_received(self._number, self._user, self._payload.copy())
        return count
