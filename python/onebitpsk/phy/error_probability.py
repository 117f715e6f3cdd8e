"""Exact PSK error probabilities of noiseless points in Gaussian noise."""

import numpy as np
from scipy.special import ndtr, owens_t

from .fading import noise_power
from .psk import bit_distance
from .types import Array, Complex, Messages, Real


def error_probability(
    points: Complex, messages: Messages, order: int, snr_db: float
) -> tuple[Real, Real]:
    """The chance of a symbol error, and the expected share of wrong bits, for each point.

    Noise carries a point at distance rho (in standard deviations of one part) past a ray at angle
    b ahead of it with probability Q(h) / 2 + T(h, cot b), where h = rho sin b and T is Owen's
    function, and past the opposite ray with probability Q(h) / 2 - T(h, cot b). The expected cost
    is the cost of the point's own sector plus each crossing times the change of cost that it makes.
    """
    width = 2 * np.pi / order
    points = points.astype(np.complex128, copy=False)
    position = np.angle(points) / width + 0.5
    own = np.floor(position).astype(np.intp)
    fraction = np.minimum(position - own, 1 - 1e-15)
    rho = np.abs(points) / np.sqrt(max(noise_power(snr_db), 1e-100) / 2)

    def cost(sectors_ahead: int) -> Array:
        bits = bit_distance(order)[messages, (own + sectors_ahead) % order]
        return np.stack([bits > 0, bits / np.log2(order)])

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
