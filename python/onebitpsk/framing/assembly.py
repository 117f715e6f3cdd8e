"""Lays out the users' symbol indices in a frame. Both base_station and frame_builder use it."""

import numpy as np

from ..phy.types import SymbolIndices
from .frame import Frame, indices_per_symbol, modulation_of, preamble_length
from .sequences import POWERS_OF_J, demodulation_reference, scrambling_exponents

BYTE_VALUES = 256


class FrameAssembler:
    """The layout of symbol indices in a frame of K users.

    `overhead` holds those before each payload, (indices, K). They are zeros where the transmitter
    will send the preamble, and then each user's demodulation reference.
    """

    def __init__(self, frame: Frame, num_users: int) -> None:
        users = range(num_users)
        room = np.zeros((preamble_length(frame) * indices_per_symbol(frame), num_users), np.uint8)
        references = np.stack([demodulation_reference(frame, user) for user in users], axis=1)
        self.overhead: SymbolIndices = np.concatenate([room, references])
        self._scrambler = Scrambler(frame, num_users) if frame.ofdm else None

    def scramble(self, payload: SymbolIndices, start: int = 0) -> SymbolIndices:
        """Return a part of a payload, (indices, K), as it is sent. `start` is where it begins."""
        return self._scrambler(payload, start) if self._scrambler else payload

    def assemble(self, payload: SymbolIndices) -> SymbolIndices:
        """Return the indices of a whole frame, (indices, K), for a whole payload."""
        return np.concatenate([self.overhead, self.scramble(payload)])


class Scrambler:
    """Rotates each point of an OFDM payload by its power of j, with one table look-up."""

    def __init__(self, frame: Frame, num_users: int) -> None:
        modulation = modulation_of(frame)
        # Entry [e, i] is the index of point i times j ** e. An index that is out of range maps to
        # itself, so that the precoder can report it.
        self._table = np.tile(np.arange(BYTE_VALUES, dtype=np.uint8), (len(POWERS_OF_J), 1))
        self._table[:, : frame.order] = modulation.detect(POWERS_OF_J[:, None] * modulation.points)
        exponents = [scrambling_exponents(frame, user) for user in range(num_users)]
        self._row_starts = BYTE_VALUES * np.stack(exponents, axis=1).astype(np.uint16)

    def __call__(self, payload: SymbolIndices, start: int) -> SymbolIndices:
        return self._table.take(self._row_starts[start : start + len(payload)] + payload)
