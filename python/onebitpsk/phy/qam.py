"""Square quadrature amplitude modulation."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .link import noise_power
from .modulation import Modulation, bits_of, differing_bits, gray, log_ratios
from .types import Array, Complex, Real, SymbolIndices


class Qam(Modulation):
    """Message a + L b stands for (2a - L + 1) + j (2b - L + 1), scaled to unit mean energy."""

    kind, orders = "qam", (4, 16, 64, 256)

    @property
    def needs_gain(self) -> bool:
        return self.order > 4

    @property
    def _side(self) -> int:
        return math.isqrt(self.order)

    @cached_property
    def _indices(self) -> Array:
        """(order, 2): a and b."""
        return np.stack(np.divmod(np.arange(self.order), self._side)[::-1], axis=-1)

    @cached_property
    def _outwards(self) -> Array:
        """(order, 2): the sign of each outermost coordinate, and 0 for the others."""
        return (self._indices == self._side - 1).astype(int) - (self._indices == 0)

    @property
    def half_distance(self) -> float:
        return math.sqrt(1.5 / (self.order - 1))

    @property
    def unit(self) -> float:
        return self.half_distance

    @cached_property
    def points(self) -> Complex:
        return self.half_distance * (2 * self._indices - self._side + 1) @ np.array([1, 1j])

    @cached_property
    def inner_components(self) -> Complex:
        inner = self.points.view(float) * (self._outwards.ravel() == 0)
        return inner.view(complex) if self.needs_gain else self.points

    @property
    def labels(self) -> SymbolIndices:
        return (gray(self._indices) @ [1, self._side]).astype(np.uint8)

    @cached_property
    def normals(self) -> Complex:
        if not self.needs_gain:
            return self._outwards * np.array([1, 1j])
        present = self._outwards.repeat(2, axis=1) != [-1, 1, -1, 1]
        return present * np.array([1, -1, 1j, -1j])

    @cached_property
    def cones(self) -> tuple[Complex, Real]:
        axes = self._outwards @ np.array([1, 1j])
        return axes / np.maximum(abs(axes), 1), self._outwards.all(axis=1) * np.pi / 4

    def detect(self, received: Complex) -> SymbolIndices:
        parts = np.ascontiguousarray(received, np.result_type(received, np.complex64))
        parts = parts.view(parts.real.dtype) * (0.5 / self.half_distance) + self._side / 2
        levels = np.fmin(np.fmax(parts, 0), self._side - 1).astype(np.uint8)
        return (levels[..., ::2] + np.uint8(self._side) * levels[..., 1::2]).reshape(received.shape)

    def soft_bits(self, received: Complex, noise: Any) -> Real:
        """Each part by itself."""
        levels = self.points[: self._side].real.astype(np.float32)
        offsets = np.subtract.outer(
            levels, np.stack([received.imag, received.real], -1).astype(np.float32)
        )
        bits = bits_of(gray(np.arange(self._side)), self.bits // 2)
        ratios = log_ratios(-(offsets**2) / np.asarray(noise, np.float32)[..., None], bits)
        return np.moveaxis(ratios, 0, -1).reshape(*received.shape, -1)

    def error_probability(
        self, received: Complex, messages: SymbolIndices, snr_db: float, gain: Real | float = 1.0
    ) -> tuple[Real, Real]:
        """The parts err independently. Each threshold costs the change in wrong bits across it,
        times the chance that noise takes the part to the side away from the sent level."""
        from scipy.special import ndtr  # noqa: PLC0415 (slow to load)

        side, deviation = self._side, math.sqrt(max(noise_power(snr_db), 1e-100) / 2)
        distance = differing_bits(gray(np.arange(side))).astype(int)
        wrong, bits = np.zeros((2, *received.shape)), np.zeros(received.shape)
        for axis, part in enumerate((received.real, received.imag)):
            sent = self._indices[messages, axis]
            for upper in range(1, side):
                threshold = gain * self.half_distance * (2 * upper - side)
                away = np.where(sent < upper, 1, -1)
                chance = ndtr(away * (part - threshold) / deviation)
                wrong[axis] += chance * ((sent == upper) | (sent == upper - 1))
                bits += chance * away * (distance[sent, upper] - distance[sent, upper - 1])
        return wrong.sum(axis=0) - wrong.prod(axis=0), np.clip(bits / self.bits, 0, 1)
