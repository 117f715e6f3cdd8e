"""What every DAC knows. `alphabets` lists the kinds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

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
    def steps(self, points: Complex) -> Complex:
        """(..., n): the steps from points of the alphabet to their neighbours, or 0."""
