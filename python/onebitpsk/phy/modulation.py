"""What every modulation knows. `alphabets` lists the kinds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .types import Array, Complex, Real, SymbolIndices

GAIN_VECTORS = 64  # a channel's gains are fitted to at least this many
LEAST_GAIN = 1e-30
MIN_EXPONENT = -70  # keeps a ratio of likelihoods within single precision


def gray(index: Array) -> SymbolIndices:
    return (index ^ (index >> 1)).astype(np.uint8)


def differing_bits(labels: SymbolIndices) -> Array:
    """Entry [i, j] counts the bits in which labels i and j differ."""
    differing = labels[:, None] ^ labels
    return np.unpackbits(differing[..., None], axis=-1).sum(axis=-1, dtype=np.uint8)


def bits_of(labels: SymbolIndices, count: int) -> SymbolIndices:
    """(..., count), the highest first."""
    return np.unpackbits(labels[..., None], axis=-1)[..., -count:]


def labels_of(bits: SymbolIndices) -> SymbolIndices:
    """Return the numbers that have these bits (bits, n), the highest first."""
    labels = bits[0].copy()
    for lower in bits[1:]:
        labels += labels + lower
    return labels


def log_ratios(exponents: Real, bits: SymbolIndices) -> Real:
    """Return the bits' log-likelihood ratios (bits, ...), which are positive for a 1.

    `exponents` are the points' log-likelihoods (points, ...), and `bits` is (points, bits).
    """
    relative = exponents - exponents.max(axis=0)
    likelihoods = np.exp(np.maximum(relative, MIN_EXPONENT, out=relative)).reshape(len(bits), -1)
    is_one = bits.T.astype(np.float32)
    ratios = (is_one @ likelihoods) / ((1 - is_one) @ likelihoods)
    return np.log(ratios).reshape(-1, *exponents.shape[1:])


def project_on_cones(offsets: Complex, axes: Complex, angles: Real) -> Complex:
    """Return the nearest point to each offset in its cone; see `Modulation.cones`."""
    rotated = offsets * axes.conj()
    nearer_edge = np.exp(1j * np.copysign(angles, rotated.imag))
    on_edge = np.maximum((rotated * nearer_edge.conj()).real, 0) * nearer_edge
    is_inside = np.abs(np.angle(rotated)) < angles
    return axes * np.where(is_inside, rotated, on_edge)


def least_squares_gain(received: Complex, reference: Complex) -> Real:
    """Return each user's real gain (..., 1, K) from `reference` to `received`, both (..., T, K)."""
    match = (received * reference.conj()).real.sum(axis=-2, keepdims=True)
    energy = (reference * reference.conj()).real.sum(axis=-2, keepdims=True)
    return np.maximum(match / np.maximum(energy, LEAST_GAIN), LEAST_GAIN)


@dataclass(frozen=True)
class Modulation(ABC):
    """The symbol index i stands for `points[i]`, which a user receives times a positive gain."""

    order: int
    kind: ClassVar[str]
    orders: ClassVar[tuple[int, ...]]

    @property
    @abstractmethod
    def needs_gain(self) -> bool:
        """Whether a user must know its gain to decide."""

    @property
    def unit(self) -> float:
        """What the literature's iterations take as 1."""
        return 1.0

    @property
    def name(self) -> str:
        return f"{self.order}-{self.kind.upper()}"

    @cached_property
    def bits(self) -> int:
        return self.order.bit_length() - 1

    @property
    @abstractmethod
    def points(self) -> Complex:
        """(order,), of unit mean energy."""

    @property
    def inner_components(self) -> Complex:
        """The points, with 0 for each I or Q component at an outermost level of QAM.

        Constructive interference moves those outwards, so they would overstate a gain.
        """
        return self.points

    @property
    @abstractmethod
    def labels(self) -> SymbolIndices:
        """The bits of each message, as a number."""

    @property
    @abstractmethod
    def normals(self) -> Complex:
        """(order, edges): the inward unit normals of each decision region; 0 for a missing edge."""

    @property
    @abstractmethod
    def half_distance(self) -> float:
        """Half the minimum distance: from a point to the edges of its decision region."""

    @property
    @abstractmethod
    def cones(self) -> tuple[Complex, Real]:
        """The directions of constructive interference, in which a point nears no edge.

        For each point they form a cone, given by its unit axis and by its angle to either side.
        The axis is 0 for a point that must stay in place.
        """

    @abstractmethod
    def detect(self, received: Complex) -> SymbolIndices:
        """The index of the nearest point. A sample that is not a number gives 0."""

    @abstractmethod
    def error_probability(
        self, received: Complex, messages: SymbolIndices, snr_db: float, gain: Real | float = 1.0
    ) -> tuple[Real, Real]:
        """For each noiseless point, the chance of a symbol error and the share of wrong bits,
        at a user who takes its gain to be `gain`."""

    @cached_property
    def bit_distance(self) -> Array:
        return differing_bits(self.labels)

    @cached_property
    def label_bits(self) -> SymbolIndices:
        return bits_of(self.labels, self.bits)

    @cached_property
    def indices_by_label(self) -> SymbolIndices:
        return self.labels.argsort().astype(np.uint8)

    def from_bits(self, bits: SymbolIndices) -> SymbolIndices:
        """The messages whose labels have these bits (bits, n), the highest first."""
        return self.indices_by_label.take(labels_of(bits))

    def soft_bits(self, received: Complex, noise: Any) -> Real:
        """(..., bits): their log-likelihood ratios in Gaussian noise of this power."""
        offsets = np.subtract.outer(self.points.astype(np.complex64), received.astype(np.complex64))
        exponents = -(offsets.real**2 + offsets.imag**2) / np.float32(noise)
        return np.moveaxis(log_ratios(exponents, self.label_bits), 0, -1)

    def fit_gain(self, received: Complex, messages: SymbolIndices) -> Real:
        """Each user's least-squares gain, (..., 1, K), from its points (..., T, K)."""
        return least_squares_gain(received, self.inner_components[messages])

    def constructive_part(self, offsets: Complex, messages: SymbolIndices) -> Complex:
        """The nearest offsets that take the messages' points no closer to any edge."""
        axes, angles = self.cones
        return project_on_cones(offsets, axes[messages], angles[messages])

    def margins(self, received: Complex, messages: SymbolIndices) -> Real:
        """How far each noiseless point lies inside its decision region."""
        offsets = received - self.points[messages]
        normals = self.normals[messages]
        inside = np.where(normals != 0, (normals.conj() * offsets[..., None]).real, np.inf)
        return inside.min(axis=-1) + self.half_distance
