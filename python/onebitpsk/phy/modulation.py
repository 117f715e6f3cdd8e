"""What every modulation knows. `alphabets` lists the kinds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from .types import Array, Complex, Messages, Real


def gray(index: Array) -> Messages:
    return (index ^ (index >> 1)).astype(np.uint8)


def differing_bits(labels: Messages) -> Array:
    """Entry [i, j] counts the bits in which labels i and j differ."""
    differing = labels[:, None] ^ labels
    return np.unpackbits(differing[..., None], axis=-1).sum(axis=-1, dtype=np.uint8)


@dataclass(frozen=True)
class Modulation(ABC):
    """Message i stands for `points[i]`, which a user receives times a positive gain."""

    order: int
    kind: ClassVar[str]
    orders: ClassVar[tuple[int, ...]]

    @property
    def name(self) -> str:
        return f"{self.order}-{self.kind.upper()}"

    @property
    def bits(self) -> int:
        return self.order.bit_length() - 1

    @property
    @abstractmethod
    def points(self) -> Complex:
        """(order,), of unit mean energy."""

    @property
    @abstractmethod
    def labels(self) -> Messages:
        """The bits of each message, as a number."""

    @property
    @abstractmethod
    def normals(self) -> Complex:
        """(order, edges): the inward unit normals of each decision region; 0 for a missing edge."""

    @property
    @abstractmethod
    def clearance(self) -> float:
        """The distance from a point to the edges of its decision region."""

    @abstractmethod
    def detect(self, received: Complex) -> Messages:
        """The index of the nearest point. A sample that is not a number gives 0."""

    @abstractmethod
    def error_probability(
        self, received: Complex, messages: Messages, snr_db: float
    ) -> tuple[Real, Real]:
        """For each noiseless point, the chance of a symbol error and the share of wrong bits."""

    @cached_property
    def bit_distance(self) -> Array:
        return differing_bits(self.labels)

    def margins(self, received: Complex, messages: Messages) -> Real:
        """How far each noiseless point lies inside its decision region."""
        offsets = received - self.points[messages]
        return (self.normals[messages].conj() * offsets[..., None]).real.min(-1) + self.clearance
