"""A DAC of constant envelope, with evenly spaced phases."""

from functools import cached_property

import numpy as np

from .dac import Dac
from .types import Complex


class PhaseDac(Dac):
    """Point m is sqrt(2) exp(j (pi/4 + 2 pi m / size))."""

    kind, sizes = "phase", range(3, 65)

    @cached_property
    def points(self) -> Complex:
        return np.round((1 + 1j) * np.exp(2j * np.pi * np.arange(self.size) / self.size), 15)

    def _position(self, values: Complex) -> np.ndarray:
        return (np.angle(values) - np.pi / 4) * (self.size / (2 * np.pi))

    def clip(self, values: Complex) -> Complex:
        half = np.pi / self.size
        normal = self.points[np.floor(self._position(values)).astype(int) % self.size]
        normal = normal * np.exp(1j * half)
        turned = values * normal.conj() / 2
        on_edge = np.cos(half) + 1j * np.clip(turned.imag, -np.sin(half), np.sin(half))
        return np.where(turned.real > np.cos(half), on_edge * normal, values)

    def round(self, values: Complex) -> Complex:
        return self.points[np.rint(self._position(values)).astype(int) % self.size]

    @property
    def spacing(self) -> float:
        return float(abs(self.points[1] - self.points[0]))

    def steps(self, points: Complex, towards: Complex) -> Complex:
        turn = np.where((towards * points.conj()).imag < 0, -2j, 2j) * np.pi / self.size
        return (points * (np.exp(turn) - 1))[..., None]
