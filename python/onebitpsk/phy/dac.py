"""What every DAC knows. `alphabets` lists the kinds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from .types import Complex


@dataclass(frozen=True)
class Dac(ABC):
    """The values that one antenna can send. The largest has the power 2."""

    size: int
    kind: ClassVar[str]
    sizes: ClassVar[range]

    @property
    def name(self) -> str:
        return f"{self.size}-{self.kind}"

    @abstractmethod
    def clip(self, values: Complex) -> Complex:
        """The nearest points of the alphabet's convex hull."""

    @abstractmethod
    def round(self, values: Complex) -> Complex:
        """The nearest points of the alphabet."""

    @property
    @abstractmethod
    def spacing(self) -> float:
        """The distance between neighbouring points."""

    @abstractmethod
    def steps(self, points: Complex, towards: Complex) -> Complex:
        """(..., n): steps from points of the alphabet to their neighbours, or 0.

        Any sum of them stays in the alphabet. Where that forces a choice, `towards` decides.
        """

    @property
    def drive(self) -> float:
        """The deviation of each part at which a Gaussian is rounded with least squared error."""
        return 1.0

    @cached_property
    def reach(self) -> float:
        """How far the hull extends in a direction, on average: 4 / pi for a square."""
        directions = np.exp(2j * np.pi * (np.arange(360) + 0.5) / 360)
        return float((self.round(1e6 * directions) * directions.conj()).real.mean())

    @property
    def has_zero(self) -> bool:
        return self.holds(np.zeros(1, complex))

    def holds(self, values: Complex) -> bool:
        return bool(np.allclose(self.round(values), values))
