"""Tells a payload's modulation from its demodulation reference."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...phy.modulation import Modulation
from ...phy.types import Complex, SymbolIndices
from ..frame import Frame
from ..sequences import demodulation_reference
from .decisions import SERVED_THRESHOLD

# A reference that explains this share of the received power is the right one. Another sequence of
# 32 symbols does so less than once in 10^12.
CERTAIN_FIT = 0.6


class Reference(NamedTuple):
    modulation: Modulation
    indices: SymbolIndices
    points: Complex


class References:
    """The demodulation references that one user may be sent. `current` was found last."""

    def __init__(self, frame: Frame, user: int, modulations: Sequence[Modulation]) -> None:
        """`modulations` go by rising order."""
        self._candidates = []
        for modulation in modulations:
            indices = demodulation_reference(frame, user, modulation.order)
            self._candidates.append(Reference(modulation, indices, modulation.points[indices]))
        self.current = self._candidates[0]

    def detect(self, fit: Callable[[Reference], float]) -> None:
        """Find this frame's reference. `fit` gives the share of its power that one explains."""
        if len(self._candidates) == 1 or fit(self.current) > CERTAIN_FIT:
            return
        fits = [fit(candidate) for candidate in self._candidates]
        # BPSK may fit badly and still be there, as its Q component is free. It has a test of its
        # own, so the lowest order is taken if none fits.
        best = fits.index(max(fits)) if max(fits) > SERVED_THRESHOLD else 0
        self.current = self._candidates[best]
