"""Stations that send packets of their own, and count what comes of them."""

import math
import threading
from typing import Any

import numpy as np

from ..blocks.base_station import base_station
from ..blocks.runtime.base import WORK_DONE
from ..blocks.user_station import user_station
from ..framing.frame import Frame, modulation_of, symbol_samples
from ..framing.receiver import Status
from ..phy.draws import fixed_bytes
from ..phy.error_counts import Totals
from ..phy.types import Array, Complex, Messages

PACKET_BYTES = 1500
LEAD_IN = 8  # frames, in which the base station learns the users' motion and codes
PATIENCE = 32  # frames in a row in which a user is not served, before its packets count as lost


def content(user: int, sequence: int) -> bytes:
    return fixed_bytes(f"packet {user} {sequence}", PACKET_BYTES).tobytes()


class Traffic(base_station):
    """Keeps each user's queue full until that has had `packets`, or for so many `frames`."""

    _name = "base_station"

    def __init__(
        self, users: int, frame: Frame, packets: float, frames: float, **options: Any
    ) -> None:
        spacing = options.pop("samples_per_symbol", 1)
        super().__init__(users, frame, wait_for_csi=True, csi_timeout=math.inf, **options)
        self._goal, self._last_offer = packets, LEAD_IN + frames - 1
        self._end, self._modulation = math.inf, modulation_of(frame)
        self._depth = frame.payload_length * self._modulation.bits // (8 * PACKET_BYTES) + 1
        self._offered, self._held = [0] * users, [0] * users
        self._busy = np.zeros(users)  # frames
        self._awaited: dict[int, tuple[Messages, Array, set[int]]] = {}
        self._lock, self.totals = threading.Lock(), Totals.zero(users)
        self.listeners = [Listener(user, frame, spacing, self) for user in range(users)]

    @property
    def frames(self) -> int:
        """Those that it has sent whole."""
        return max(self._number, 0)

    @property
    def progress(self) -> float:
        return max(min(self._offered) / self._goal, self._number / (self._last_offer + 2))

    def _offer(self, user: int, number: int) -> None:
        queue, is_served = self._packers[user].queue, self._downlinks[user].is_served(number)
        self._held[user] = 0 if is_served else self._held[user] + 1
        while len(queue) < self._depth and self._offered[user] < self._goal:
            if number > self._last_offer:
                break
            queue.append(content(user, self._offered[user]))
            self._offered[user] += 1
        if self._held[user] >= PATIENCE:
            queue.clear()
            self._offered[user] = self._offered[user] if self._goal == math.inf else int(self._goal)

    def _payloads(self, number: int) -> Messages:
        if not LEAD_IN <= number < self._end:
            return super()._payloads(number)
        for user in range(len(self._packers)):
            self._offer(user, number)
        messages = super()._payloads(number)
        self._awaited[number] = messages, np.zeros(messages.shape, np.uint8), set()
        self._busy += (loads := [packer.load for packer in self._packers])
        if max(loads) < 1:
            self._end = number + 1
        return messages

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        # The reports on one more frame show that every user has read the last one.
        return WORK_DONE if self._number > self._end else super()._work(inputs, outputs)

    def compare(self, number: int, user: int, symbols: Complex) -> None:
        if number not in self._awaited:
            return
        sent, wrong_bits, users = self._awaited[number]
        detected = self._modulation.detect(symbols) if len(symbols) else 0
        wrong_bits[:, user] = self._modulation.bit_distance[sent[:, user], detected]
        with self._lock:
            users.add(user)
            if len(users) == len(self._packers):
                self.totals = self.totals.plus(self._awaited.pop(number)[1])

    def stats(self, sample_rate: float) -> dict[str, Any]:
        """A user's goodput counts the time in which it had packets waiting."""
        received = np.array([listener.received_packets for listener in self.listeners])
        seconds = self._busy * self._frame.length * symbol_samples(self._frame) / sample_rate
        goodput = 8 * PACKET_BYTES * received / seconds
        return {
            **self.totals.stats(self._modulation.bits),
            "packets": self._offered,
            "packet_loss": float(1 - received.sum() / sum(self._offered)),
            "goodput": float(goodput.mean()),
            "packet_loss_per_user": (1 - received / self._offered).tolist(),
            "goodput_per_user": goodput.tolist(),
        }


class Listener(user_station):
    _name, _starts_with_stream = "user_station", True

    def __init__(self, user: int, frame: Frame, spacing: int, traffic: Traffic) -> None:
        super().__init__(user, frame, samples_per_symbol=spacing)
        self._traffic = traffic

    def _on_status(self, status: Status) -> None:
        symbols = np.concatenate([np.zeros(0, np.complex64), *self._parts])
        self._traffic.compare(status.frame, self._user, symbols)
        super()._on_status(status)
