"""Puts the chunks of one user's stream in order, and tells what has come."""

import bisect
import secrets
from dataclasses import dataclass

from ..reassembly import Continuity
from .formats import MAX_RANGES, OFFSETS, WINDOW_BYTES, Acknowledgement, distance, parse_block

MAX_HELD_RUNS = 1024  # a chunk that would make more is ignored, and so is sent again


@dataclass
class _Run:
    """Consecutive bytes that wait for earlier ones."""

    start: int
    data: bytearray

    @property
    def end(self) -> int:
        return self.start + len(self.data)


class ArqReceiver:
    """Its positions count on without wrapping, and equal the offsets modulo OFFSETS."""

    def __init__(self) -> None:
        self._id = secrets.randbits(32)
        self._has_begun = False
        self._next = 0  # the first byte that has not been handed on or given up
        self._runs: list[_Run] = []  # in order, and with gaps between them
        self._continuity = Continuity.GAP

    def add(self, block: bytes) -> list[tuple[bytes, Continuity]]:
        """Take a block whose CRC holds, and return what is now in order of the stream."""
        window_start, chunks = parse_block(block)
        if not self._has_begun:
            self._has_begun = True
            self._next = window_start
        start = self._next + distance(window_start, self._next)
        segments = self._hand_on(give_up_before=start)
        for offset, data in chunks:
            self._hold(start + distance(offset, start), data)
        return segments + self._hand_on(give_up_before=start)

    def acknowledgement(self, whole_blocks: int) -> Acknowledgement:
        if not self._has_begun:
            return Acknowledgement(self._id, whole_blocks)
        ranges = tuple((run.start % OFFSETS, run.end % OFFSETS) for run in self._runs[:MAX_RANGES])
        return Acknowledgement(self._id, whole_blocks, self._next % OFFSETS, ranges)

    def _hold(self, start: int, data: bytes) -> None:
        """Keep these bytes, and join the runs that they touch."""
        end = start + len(data)
        if end <= self._next or end > self._next + WINDOW_BYTES:
            return
        first = bisect.bisect_left(self._runs, start, key=lambda run: run.end)
        stop = bisect.bisect_right(self._runs, end, key=lambda run: run.start)
        touched = self._runs[first:stop]
        if not touched and len(self._runs) >= MAX_HELD_RUNS and start > self._next:
            return
        if not touched or start < touched[0].start:
            joined, later = _Run(start, bytearray(data)), touched
        else:
            joined, later = touched[0], [_Run(start, bytearray(data)), *touched[1:]]
        for run in later:
            joined.data += run.data[joined.end - run.start :]
        self._runs[first:stop] = [joined]

    def _hand_on(self, give_up_before: int) -> list[tuple[bytes, Continuity]]:
        segments = []
        while self._runs and self._runs[0].start <= max(self._next, give_up_before):
            run = self._runs.pop(0)
            self._skip_to(run.start)
            segments.append((bytes(run.data[self._next - run.start :]), self._continuity))
            self._next = run.end
            self._continuity = Continuity.CONTIGUOUS
        self._skip_to(give_up_before)
        return segments

    def _skip_to(self, position: int) -> None:
        if position > self._next:
            self._next = position
            self._continuity = Continuity.GAP
