"""SQUID: squared-infinity-norm Douglas-Rachford splitting (Jacobsson et al., 2017)."""

import numpy as np

from ...phy.link import noise_power, split_scale
from ...phy.modulation import Modulation
from ...phy.types import Complex, SymbolIndices, from_parts, parts
from ..levels import Run, inner, one_bit, transpose

ITERATIONS = 50


def shrink(w: Complex, weight: float) -> Complex:
    """The proximal operator of weight * max|w|^2, over the real and imaginary parts."""
    sums = np.cumsum(np.sort(np.abs(parts(w)), axis=-1)[..., ::-1], axis=-1)
    limit = (sums / (2 * weight + np.arange(1, sums.shape[-1] + 1))).max(axis=-1, keepdims=True)
    return from_parts(np.clip(parts(w), -limit, limit))


def squid(channel: Complex, modulation: Modulation, *, snr_db: float) -> Run:
    """Minimise |s - H b|^2 + 2 K Nt N0 max|b|^2, with H at its own scale, and send Q(b)."""
    users, antennas = channel.shape[-2:]
    channel, scale = split_scale(channel)
    # The limits keep the system solvable; beyond them the result no longer depends on the scale.
    channel *= np.clip(scale, 1e-50, 1e4)
    gram = channel @ transpose(channel).conj() + np.eye(users) / 2
    weights = np.linalg.solve(gram, channel).conj()
    # Without a floor on N0, the iteration stalls at high SNR.
    weight = 2 * users * antennas * max(noise_power(snr_db), 0.1)

    def run(messages: SymbolIndices) -> Complex:
        symbols = modulation.points[messages]
        b: Complex = np.zeros((*messages.shape[:2], antennas), np.complex128)
        c = b.copy()
        for _ in range(ITERATIONS):
            z = 2 * b - c
            a = z + (symbols - z @ transpose(channel)) @ weights
            b = shrink(c + a - b, weight)
            c += a - b
        x = one_bit(b)
        return np.where(inner(symbols, x @ transpose(channel)) < 0, -x, x)

    return run
