"""Linear precoders, x = s W, through the DACs or with ideal ones."""

import numpy as np

from ...phy.dac import Dac
from ...phy.level_dac import TWO_LEVELS
from ...phy.link import noise_power, split_scale, unit_power
from ...phy.modulation import Modulation
from ...phy.types import Complex, Real, SymbolIndices
from ..levels import Run, inner, transpose

TINY = 1e-100


def _zero_forcing(channel: Complex) -> Complex:
    # Channels come in single precision, so smaller singular values are rounding errors.
    return transpose(np.linalg.pinv(unit_power(channel), 1e-7))


def _wiener(channel: Complex, snr_db: float) -> Complex:
    users = channel.shape[-2]
    channel, scale = split_scale(channel)
    # The limits keep the system solvable; beyond them it is ZF or MRT to within rounding.
    loading = np.clip(users * noise_power(snr_db) / np.clip(scale, 1e-100, 1e100) ** 2, 1e-7, 1e30)
    gram = channel @ transpose(channel).conj() + loading * np.eye(users)
    return np.linalg.solve(gram, channel).conj()


def _deviation(weights: Complex) -> Real:
    """Of a part of x, on average over the antennas and messages."""
    return np.sqrt(inner(weights, weights).sum(axis=1, keepdims=True) / (2 * weights.shape[-1]))


def _quantized(weights: Complex, modulation: Modulation, dac: Dac) -> Run:
    weights = weights * (dac.drive / (_deviation(weights) + TINY))
    return lambda messages: dac.round(modulation.points[messages] @ weights)


def _ideal(weights: Complex, modulation: Modulation) -> Run:
    """Scaled to |x|^2 = 2 Nt: each vector, or on average if the users must know their gain."""

    def run(messages: SymbolIndices) -> Complex:
        x = modulation.points[messages] @ weights
        if modulation.needs_gain:
            return x / (_deviation(weights) + TINY)
        return x * np.sqrt(2 * x.shape[-1] / np.maximum(inner(x, x), TINY))

    return run


def zf(channel: Complex, modulation: Modulation) -> Run:
    """x = pinv(H) s. Not a one-bit signal."""
    return _ideal(_zero_forcing(channel), modulation)


def mmse(channel: Complex, modulation: Modulation, *, snr_db: float) -> Run:
    """x = H^H (H H^H + K N0 I)^-1 s, with H at its own scale. Not a one-bit signal."""
    return _ideal(_wiener(channel, snr_db), modulation)


def quantized_zf(channel: Complex, modulation: Modulation, *, dac: Dac = TWO_LEVELS) -> Run:
    """x = Q(pinv(H) s)."""
    return _quantized(_zero_forcing(channel), modulation, dac)


def quantized_mmse(
    channel: Complex, modulation: Modulation, *, snr_db: float, dac: Dac = TWO_LEVELS
) -> Run:
    """x = Q(H^H (H H^H + K N0 I)^-1 s)."""
    return _quantized(_wiener(channel, snr_db), modulation, dac)


def quantized_mrt(channel: Complex, modulation: Modulation, *, dac: Dac = TWO_LEVELS) -> Run:
    """x = Q(H^H s)."""
    return _quantized(unit_power(channel).conj(), modulation, dac)
