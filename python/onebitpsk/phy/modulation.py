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
    needs_gain: ClassVar[bool]  # whether a user must know its gain to decide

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

    @property
    @abstractmethod
    def cones(self) -> tuple[Complex, Real]:
        """Where each point can slide without nearing an edge: a unit axis (0 if it cannot slide),
        and the angle that it may stray from that to either side."""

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

    def slide(self, offsets: Complex, messages: Messages) -> Complex:
        """The nearest offsets that take the messages' points no closer to any edge."""
        axis, angle = (table[messages] for table in self.cones)
        turned = offsets * axis.conj()
        edge = np.exp(1j * np.copysign(angle, turned.imag))
        on_edge = np.maximum((turned * edge.conj()).real, 0) * edge
        return axis * np.where(np.abs(np.angle(turned)) < angle, turned, on_edge)

    def margins(self, received: Complex, messages: Messages) -> Real:
        """How far each noiseless point lies inside its decision region."""
        offsets = received - self.points[messages]
        return (self.normals[messages].conj() * offsets[..., None]).real.min(-1) + self.clearance
