"""What a receiver asks of a single-carrier frame and of an OFDM one."""

from abc import ABC, abstractmethod

import numpy as np

from ..phy.types import Complex
from .frame import Frame, modulation_of, reference, symbol_samples
from .quality import disturbance
from .sampling import Pulse, Samples
from .sync import Sync
from .tracking import SURPRISE, Average, Decisions, PhaseLoop

MOST_TRUST = 100  # in the last payload's carrier, against a header's


class Demodulator(ABC):
    decisions: Decisions
    heard_reference: Complex  # as received, for a diagnosis
    carrier: float  # radians a sample, without what `_loop` adds

    def __init__(
        self, frame: Frame, user: int, samples: Samples, pulse: Pulse, pace: float = 1
    ) -> None:
        self._frame, self._samples, self._pulse = frame, samples, pulse
        self._reference, self._modulation = reference(frame, user), modulation_of(frame)
        self._dc, self._noise, self._loop = Average(), Average(), PhaseLoop(pace)
        self.left = 0  # symbols of the payload that are still to be read
        self.disturbance = 0.0  # of the last payload, at unit gain
        self._known: tuple[float, float] | None = None  # the carrier as that showed it

    def end_frame(self, payload: Complex | None) -> None:
        self._known = None
        if payload is not None and self.decisions.heard:
            self.disturbance = disturbance(payload, self._modulation)
            samples = symbol_samples(self._frame) if self._frame.ofdm else self._pulse.spacing
            variance = self._loop.rate_variance(self._frame.length) / samples**2
            self._known = 2 * np.pi * self.drifts[0], variance

    def _with_known(self, offset: float, variance: float, samples: int) -> tuple[float, float]:
        """Joins a header's estimate of what `carrier` lacks with the last payload's far finer one,
        if they agree. It counts radians in a symbol of so many samples."""
        if self._known:
            known, own = (self._known[0] - self.carrier) * samples, self._known[1] * samples**2
            own += variance / MOST_TRUST
            if (known - offset) ** 2 < SURPRISE * (own + variance):
                weight = variance / (own + variance)
                return offset + weight * (known - offset), weight * own
        return offset, variance

    def _start_decisions(self, heard: Complex) -> None:
        self.heard_reference = heard
        self.decisions = Decisions(
            heard, self._reference, self._modulation, self.noise, self.disturbance
        )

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
