"""A pair of DACs with evenly spaced levels, one for each part of a sample."""

from functools import cached_property

import numpy as np

from .dac import Dac
from .types import Complex, Real, from_parts, parts


class LevelDac(Dac):
    kind, sizes = "level", range(2, 257)

    @property
    def levels(self) -> Real:
        """Of one branch, in the order of preference among equally good ones."""
        levels = np.linspace(1, -1, self.size)
        return levels[np.argsort(np.abs(levels), kind="stable")]

    def clip(self, values: Complex) -> Complex:
        return from_parts(np.clip(parts(values), -1, 1))

    def round(self, values: Complex) -> Complex:
        """Ties go up, so that two levels give the sign with sign(0) = +1."""
        gaps = self.size - 1
        # Counting from the middle keeps the sign of the smallest values.
        steps = np.floor(np.clip(parts(values), -1, 1) * (gaps / 2) + self.size % 2 / 2)
        return from_parts((2 * steps + gaps % 2) / gaps)

    @property
    def spacing(self) -> float:
        return 2 / (self.size - 1)

    def steps(self, points: Complex, towards: Complex) -> Complex:
        """Each step is a quarter turn from the one before."""
        steps = self.spacing * np.array([1, 1j, -1, -1j])
        reached = points[..., None] + steps
        return np.where(np.maximum(abs(reached.real), abs(reached.imag)) < 1 + 1e-6, steps, 0)

    @cached_property
    def drive(self) -> float:
        values, drives = np.linspace(0, 6, 3001), np.linspace(0.2, 1.4, 241)[:, None]
        errors = self.round(drives * values).real / drives - values
        return float(drives[(errors**2 @ np.exp(-(values**2) / 2)).argmin(), 0])


TWO_LEVELS = LevelDac(2)
