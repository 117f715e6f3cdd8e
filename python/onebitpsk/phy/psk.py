"""Phase-shift keying."""

from functools import cache, cached_property

import numpy as np

from .link import noise_power
from .modulation import Modulation, gray
from .types import Array, Complex, Real, SymbolIndices


@cache
def constellation(order: int) -> Complex:
    """Point i is exp(2j pi i / order)."""
    return np.exp(2j * np.pi * np.arange(order) / order)


def _slope(z: Complex) -> Real:
    """Falls from 1 to -1 over half a turn, at a fraction of an arctangent's cost."""
    return z.real / (np.abs(z.real) + np.abs(z.imag))


class Psk(Modulation):
    kind, orders = "psk", (2, 4, 8, 16, 32, 64, 128, 256)

    @property
    def needs_gain(self) -> bool:
        return False

    @property
    def name(self) -> str:
        return {2: "BPSK", 4: "QPSK"}.get(self.order, super().name)

    @cached_property
    def points(self) -> Complex:
        return constellation(self.order)

    @property
    def labels(self) -> SymbolIndices:
        return gray(np.arange(self.order))

    @cached_property
    def normals(self) -> Complex:
        """BPSK's two edges coincide."""
        return self.points[:, None] * np.exp(np.array([-1j, 1j]) * np.pi * (0.5 - 1 / self.order))

    @cached_property
    def half_distance(self) -> float:
        return float(np.sin(np.pi / self.order))

    @property
    def cones(self) -> tuple[Complex, Real]:
        return self.points, np.full(self.order, np.pi / self.order)

    @cached_property
    def _edges(self) -> list[float]:
        return list(_slope(constellation(2 * self.order)[1 : self.order : 2]).tolist())

    def detect(self, received: Complex) -> SymbolIndices:
        with np.errstate(all="ignore"):
            slopes, sector = _slope(received), np.zeros(received.shape, np.uint8)
        for edge in self._edges:
            sector += (slopes < edge).view(np.uint8)
        below = (received.imag < 0).view(np.uint8)
        return ((sector ^ -below) + below) & np.uint8(self.order - 1)

    def error_probability(
        self, received: Complex, messages: SymbolIndices, snr_db: float, gain: Real | float = 1.0
    ) -> tuple[Real, Real]:
        """Noise carries a point at distance rho (in standard deviations of one part) past a ray at
        angle b ahead of it with probability Q(h) / 2 + T(h, cot b), where h = rho sin b and T is
        Owen's function, and past the opposite ray with probability Q(h) / 2 - T(h, cot b). The
        expected cost is that of the point's own sector plus each crossing times its change.
        """
        from scipy.special import ndtr, owens_t  # noqa: PLC0415 (slow to load)

        order, width = self.order, 2 * np.pi / self.order
        points = received.astype(np.complex128, copy=False)
        position = np.angle(points) / width + 0.5
        own = np.floor(position).astype(np.intp)
        fraction = np.minimum(position - own, 1 - 1e-15)
        rho = np.abs(points) / np.sqrt(max(noise_power(snr_db), 1e-100) / 2)

        def cost(sectors_ahead: int) -> Array:
            bits = self.bit_distance[messages, (own + sectors_ahead) % order]
            return np.stack([bits > 0, bits / self.bits])

        expected = cost(0)
        nearest = rho * np.sin(np.minimum(fraction, 1 - fraction) * width)
        for line in range(order // 2):
            angle = (line + 1 - fraction) * width
            h = rho * np.sin(angle)
            # A line this much further off than the nearest adds less than a rounding error.
            near = h**2 < np.minimum(nearest**2 + 80, 1500)
            half_tail, skew = np.zeros((2, *h.shape))
            half_tail[near] = ndtr(-h[near]) / 2
            skew[near] = owens_t(h[near], 1 / np.tan(angle[near]))
            opposite = line + order // 2
            expected += (half_tail + skew) * (cost(line + 1) - cost(line))
            expected += (half_tail - skew) * (cost(opposite) - cost(opposite + 1))
        symbol, bit = np.clip(expected, 0, 1)
        return symbol, bit
