"""Linear precoders, x = s W, through the DACs or with ideal ones.

They always send at full power, so only the differences between the users' gain_db count.
"""

import numpy as np

from ...phy.dac import Dac
from ...phy.level_dac import TWO_LEVELS
from ...phy.link import noise_power, split_scale, unit_power
from ...phy.types import Complex, Real, SymbolIndices
from ...phy.user_modulations import UserModulations
from ..gain_offsets import GainDb, gain_offsets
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


def _deviation(weights: Complex, modulations: UserModulations) -> Real:
    """Return that of I or Q in x, on average over the antennas and the symbols."""
    powers = modulations.energies[:, None] * inner(weights, weights)
    return np.sqrt(powers.sum(axis=1, keepdims=True) / (2 * weights.shape[-1]))


def with_gain_offsets(weights: Complex, gain_db: GainDb) -> Complex:
    """Return weights (..., K, Nt) with each user's row scaled, if `gain_db` is a list."""
    if np.ndim(gain_db) == 0:
        return weights
    return weights * gain_offsets(gain_db, weights.shape[-2])[:, None]


def _quantized(weights: Complex, modulations: UserModulations, gain_db: GainDb, dac: Dac) -> Run:
    weights = with_gain_offsets(weights, gain_db)
    weights = weights * (dac.drive / (_deviation(weights, modulations) + TINY))
    return lambda indices: dac.round(modulations.points(indices) @ weights)


def _ideal(weights: Complex, modulations: UserModulations, gain_db: GainDb) -> Run:
    """Scaled to |x|^2 = 2 Nt: each vector, or on average if the users must know their gain."""
    weights = with_gain_offsets(weights, gain_db)

    def run(indices: SymbolIndices) -> Complex:
        x = modulations.points(indices) @ weights
        if modulations.needs_gain:
            return x / (_deviation(weights, modulations) + TINY)
        return x * np.sqrt(2 * x.shape[-1] / np.maximum(inner(x, x), TINY))

    return run


def zf(channel: Complex, modulations: UserModulations, *, gain_db: GainDb = 0.0) -> Run:
    """x = pinv(H) s. Not a one-bit signal."""
    return _ideal(_zero_forcing(channel), modulations, gain_db)


def mmse(
    channel: Complex, modulations: UserModulations, *, snr_db: float, gain_db: GainDb = 0.0
) -> Run:
    """x = H^H (H H^H + K N0 I)^-1 s, with H at its own scale. Not a one-bit signal."""
    return _ideal(_wiener(channel, snr_db), modulations, gain_db)


def quantized_zf(
    channel: Complex, modulations: UserModulations, *, gain_db: GainDb = 0.0, dac: Dac = TWO_LEVELS
) -> Run:
    """x = Q(pinv(H) s)."""
    return _quantized(_zero_forcing(channel), modulations, gain_db, dac)


def quantized_mmse(
    channel: Complex,
    modulations: UserModulations,
    *,
    snr_db: float,
    gain_db: GainDb = 0.0,
    dac: Dac = TWO_LEVELS,
) -> Run:
    """x = Q(H^H (H H^H + K N0 I)^-1 s)."""
    return _quantized(_wiener(channel, snr_db), modulations, gain_db, dac)


def quantized_mrt(
    channel: Complex, modulations: UserModulations, *, gain_db: GainDb = 0.0, dac: Dac = TWO_LEVELS
) -> Run:
    """x = Q(H^H s)."""
    return _quantized(unit_power(channel).conj(), modulations, gain_db, dac)
