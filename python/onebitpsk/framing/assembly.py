"""Lays out the users' symbol indices in a frame. Both base_station and frame_builder use it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..phy.modulation import Modulation
from ..phy.types import SymbolIndices
from .frame import Frame, indices_per_symbol, preamble_length
from .sequences import POWERS_OF_J, demodulation_reference, scrambling_exponents

BYTE_VALUES = 256


@lru_cache(maxsize=16)
def _rotations(modulation: Modulation) -> SymbolIndices:
    """Return a table whose entry [e, i] is the index of point i times j ** e.

    An index that is out of range maps to itself, so that the precoder can report it.
    """
    table = np.tile(np.arange(BYTE_VALUES, dtype=np.uint8), (len(POWERS_OF_J), 1))
    table[:, : modulation.order] = modulation.detect(POWERS_OF_J[:, None] * modulation.points)
    return table


class UserLayout:
    """The layout of one user's symbol indices, in one modulation.

    `overhead` holds those before the payload. They are zeros where the transmitter will send the
    preamble, and then the demodulation reference.
    """

    def __init__(self, frame: Frame, user: int, modulation: Modulation) -> None:
        room = np.zeros(preamble_length(frame) * indices_per_symbol(frame), np.uint8)
        reference = demodulation_reference(frame, user, modulation.order)
        self.overhead: SymbolIndices = np.concatenate([room, reference])
        self._rotations = _rotations(modulation)
        self._row_starts = None
        if frame.ofdm:
            exponents = scrambling_exponents(frame, user, modulation.order)
            self._row_starts = BYTE_VALUES * exponents.astype(np.uint16)

    def scramble(self, payload: SymbolIndices, start: int = 0) -> SymbolIndices:
        """Return a part of a payload as it is sent. `start` is where it begins.

        With OFDM each point is rotated by its power of j, with one table look-up.
        """
        if self._row_starts is None:
            return payload
        return self._rotations.take(self._row_starts[start : start + len(payload)] + payload)

    def assemble(self, payload: SymbolIndices, out: SymbolIndices) -> None:
        """Write the indices of a whole frame, for a whole payload."""
        out[: len(self.overhead)] = self.overhead
        out[len(self.overhead) :] = self.scramble(payload)


class FrameAssembler:
    """The layouts of several users, side by side. The last axis of each array counts them."""

    def __init__(self, layouts: Sequence[UserLayout]) -> None:
        self._layouts = layouts
        self.overhead: SymbolIndices = np.stack([layout.overhead for layout in layouts], axis=1)

    def scramble(self, payloads: SymbolIndices, start: int = 0) -> SymbolIndices:
        """Return a part of the payloads as it is sent. `start` is where it begins."""
        pairs = zip(self._layouts, payloads.T, strict=True)
        return np.stack([layout.scramble(payload, start) for layout, payload in pairs], axis=1)
