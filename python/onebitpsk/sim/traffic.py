"""Keeps a base station's queues full, in step with its frames, and ends its stream afterwards."""

import math
from typing import Any

import numpy as np

from ..blocks.base_station import base_station
from ..blocks.runtime.base import WORK_DONE, Block, Port
from ..blocks.runtime.buffers import frame_batch_samples
from ..blocks.wire.station_formats import read_symbols
from ..framing.frame import Frame, frame_samples, preamble_length, symbol_samples
from ..mac.packet_format import TYPICAL_PACKET_BYTES
from ..phy.draws import fixed_bytes
from ..phy.types import Complex
from .parts import run_out_samples
from .symbol_errors import SymbolErrorCounter

WARM_UP_FRAMES = 8  # without packets, in which the base station learns each user's Doppler and SINR
MAX_UNSERVED_FRAMES = 32  # in a row; a user's packets then count as lost, so that the run can end
# The run ends after so many frames with nothing under way. They let users count their last losses.
QUIET_FRAMES = 2


def packet_content(user: int, sequence: int) -> bytes:
    return fixed_bytes(f"packet {user} {sequence}", TYPICAL_PACKET_BYTES).tobytes()


class PacketSource:
    """One user's packets. `offered` counts them, and `busy_frames` the time that they took."""

    def __init__(self, base: base_station, user: int, payload_bits: int, packets: float) -> None:
        """A payload holds at most `payload_bits`."""
        self._base = base
        self._user = user
        self._packets = packets
        self._queue_length = payload_bits // (8 * TYPICAL_PACKET_BYTES) + 1  # more than one payload
        self._next_sequence = 0
        self._unserved_frames = 0
        self.was_served = False  # in any frame since the warm-up
        self.offered = 0
        self.busy_frames = 0.0
        self.last_busy_status: dict[str, Any] = {}  # of the last frame in which it had packets

    @property
    def _is_abandoned(self) -> bool:
        return self._unserved_frames >= MAX_UNSERVED_FRAMES

    @property
    def is_quiet(self) -> bool:
        """Whether nothing of this user's is under way."""
        has_load = self._base.status(self._user)["load"] > 0
        return self._is_abandoned or not (has_load or self._base.unacknowledged_packets[self._user])

    def top_up(self) -> None:
        """Offer enough for the next frame. What is offered to an abandoned user is lost at once."""
        waiting = 0 if self._is_abandoned else self._base.queued_packets[self._user]
        count = int(min(self._queue_length - waiting, self._packets - self.offered))
        self.offered += count
        if not self._is_abandoned:
            for _ in range(count):
                self._base.send(self._user, packet_content(self._user, self._next_sequence))
                self._next_sequence += 1

    def count_frame(self) -> bool:
        """Count the frame that has just been planned. Return whether packets filled its payload."""
        status = self._base.status(self._user)
        if status["load"] or not self.last_busy_status:
            self.last_busy_status = status
        self.was_served = self.was_served or status["served"]
        self._unserved_frames = 0 if status["served"] else self._unserved_frames + 1
        if self._is_abandoned:
            if self._packets < math.inf:
                self.offered = int(self._packets)
            return False
        self.busy_frames += status["load"]
        return bool(status["load"] == 1)


class Traffic(Block):
    """The packet sources of all users, as a block that passes the DAC levels on.

    It goes straight after a base station that waits for CSI, and takes its `symbols` messages.
    Each message shows that a frame has been planned. This block then queues the packets for the
    next, and only after that lets the frame's precoded part through. The users cannot report on the
    frame any earlier, so the next plan always finds the same packets, and a run is repeatable.
    """

    def __init__(
        self,
        base: base_station,
        frame: Frame,
        errors: SymbolErrorCounter,
        packets: float,
        frames: float,
        payload_bits: int,
    ) -> None:
        port = Port(np.complex64, frame.num_antennas)
        super().__init__([port], [port], frame_batch_samples(frame))
        self._frame = frame
        self._errors = errors
        self._packets = packets
        self._offers_end = WARM_UP_FRAMES + frames  # the first frame that gets no new packets
        users = range(len(base.queued_packets))
        self.sources = [PacketSource(base, user, payload_bits, packets) for user in users]
        self._planned = -1  # the newest frame
        self._passed = 0  # samples
        self._counting_end = math.inf  # the frame after the first in which no payload is full
        self._quiet_frames = 0  # in a row, since then
        self._last_frame = math.inf
        self._listen("symbols", self._on_symbols)

    @property
    def whole_frames(self) -> int:
        """The frames that have been passed on in full."""
        return self._passed // frame_samples(self._frame)

    @property
    def progress(self) -> float:
        by_packets = min(source.offered for source in self.sources) / self._packets
        return max(by_packets, self._planned / (self._offers_end + 1))

    def _on_symbols(self, message: Any) -> None:
        sent = read_symbols(message)
        number = sent.frame_number
        self._errors.add_sent(
            number, sent if WARM_UP_FRAMES <= number < self._counting_end else None
        )
        if WARM_UP_FRAMES <= number < self._last_frame:
            is_full = [source.count_frame() for source in self.sources]
            if not any(is_full):
                self._counting_end = min(self._counting_end, number + 1)
            is_quiet = all(source.is_quiet for source in self.sources)
            self._quiet_frames = self._quiet_frames + 1 if is_quiet else 0
            if self._quiet_frames == QUIET_FRAMES:
                self._last_frame = number
        if WARM_UP_FRAMES <= number + 1 < min(self._offers_end, self._counting_end):
            for source in self.sources:
                source.top_up()
        self._planned = number

    def _process(self, levels: Complex, out: Complex) -> int:
        frame, position = self._frame, self._position()
        period = frame_samples(frame)
        end = (self._last_frame + 1) * period + run_out_samples(frame)
        if position >= end:
            return WORK_DONE
        released = (self._planned + 1) * period + preamble_length(frame) * symbol_samples(frame)
        count = int(min(len(out), released - position, end - position))
        out[:count] = levels[:count]
        self._passed = position + count
        return self._sleep_if_idle(count)
