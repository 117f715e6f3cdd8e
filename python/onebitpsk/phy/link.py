"""The link equation y = H x / sqrt(2 Nt) + z, and the scale of H."""

import numpy as np

from .types import Complex, Real


def split_scale(channel: Complex) -> tuple[Complex, Real]:
    """Write each (K, Nt) matrix as scale times a complex128 one of unit mean entry power.

    The scale is (..., 1, 1). A matrix of zeros stays as it is, with scale 0.
    """
    parts = np.array(channel, dtype=np.complex128, order="C").view(np.float64)
    # Dividing by the peak first keeps the squares from overflowing or vanishing.
    peak = np.abs(parts).max(axis=(-2, -1), keepdims=True)
    parts /= np.where(peak > 0, peak, 1)
    power = np.einsum("...kn,...kn->...", parts, parts)[..., None, None]
    rms = np.sqrt(power / (channel.shape[-2] * channel.shape[-1]))
    parts *= 1 / np.where(rms > 0, rms, 1)
    return parts.view(np.complex128), np.minimum(peak, 1e300) * rms


def unit_power(channel: Complex) -> Complex:
    """Each (K, Nt) matrix scaled to unit mean entry power, as complex128."""
    return split_scale(channel)[0]


def single_precision(channels: Complex) -> Complex:
    """(B, K, Nt) as contiguous complex64, scaled only where that could not hold them."""
    if channels.dtype != np.complex64:
        peak = np.maximum(abs(channels.real), abs(channels.imag)).max(axis=(1, 2), keepdims=True)
        fits = (peak > 1e-25) & (peak < 1e37)
        channels = channels if fits.all() else np.where(fits, channels, unit_power(channels))
    return np.require(channels, np.complex64, ["C_CONTIGUOUS", "ALIGNED"])


def near_unit_power(channel: Complex) -> tuple[Complex, Real]:
    """Like split_scale, but a matrix within 0.3 dB of unit power stays as it is.

    Published iterations presume unit power without enforcing it, and so repeat exactly.
    """
    unit, scale = split_scale(channel)
    kept = np.where(abs(scale - 1) < 0.035, scale, 1)
    return unit * kept, scale / kept


def noise_power(snr_db: float) -> float:
    return float(10 ** (-snr_db / 10))


def noiseless(channel: Complex, levels: Complex) -> Complex:
    """H x / sqrt(2 Nt). channel is (..., K, Nt), levels (..., T, Nt); returns (..., T, K)."""
    received = levels @ channel.swapaxes(-1, -2)
    received *= (2 * channel.shape[-1]) ** -0.5
    return received
