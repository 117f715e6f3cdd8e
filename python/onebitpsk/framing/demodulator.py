"""What a receiver asks of a single-carrier frame and of an OFDM one."""

from abc import ABC, abstractmethod

import numpy as np

from ..phy.types import Complex
from .frame import Frame, modulation_of, reference
from .sampling import Pulse, Samples
from .sync import Sync
from .tracking import Average, Decisions, PhaseLoop


class Demodulator(ABC):
    decisions: Decisions
    heard_reference: Complex  # as received, for a diagnosis
    carrier: float  # radians a sample, without what `_loop` adds

    def __init__(self, frame: Frame, user: int, samples: Samples, pulse: Pulse) -> None:
        self._frame, self._samples, self._pulse = frame, samples, pulse
        self._reference, self._modulation = reference(frame, user), modulation_of(frame)
        self._dc, self._noise, self._loop = Average(), Average(), PhaseLoop()
        self.left = 0  # symbols of the payload that are still to be read

    @property
    def noise(self) -> float:
        """The power in a symbol, or on a subcarrier."""
        return float(self._noise.value)

    @property
    @abstractmethod
    def drifts(self) -> tuple[float, float]:
        """The carrier's offset in cycles a sample, and that of the clock in samples a sample."""

    @abstractmethod
    def read_header(self, sync: Sync) -> Complex:
        """Start on a frame. Returns the user's channel: (Nt,), or (taps, Nt)."""

    @abstractmethod
    def read_payload(self) -> Complex:
        """As many more symbols as have come, turned and scaled onto the constellation."""


def bounded(symbols: Complex) -> Complex:
    return (
        np.ascontiguousarray(symbols).view(float).clip(-1e9, 1e9).view(complex).astype(np.complex64)
    )
