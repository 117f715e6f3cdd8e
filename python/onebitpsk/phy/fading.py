"""Random channels, noise, and the link equation y = H x / sqrt(2 Nt) + z."""

import enum

import numpy as np

from .types import Complex, Messages, Real


class Stream(enum.IntEnum):
    """What a generator is for. One seed gives an independent stream for each."""

    MESSAGES = 0
    CHANNEL = 1
    CSI_ERROR = 2
    NOISE = 3
    IMPAIRMENTS = 4


def generator(seed: int, stream: Stream, *part: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *part)))


def random_messages(rng: np.random.Generator, shape: tuple[int, ...], order: int) -> Messages:
    # Narrower types are buffered per call, so their values would depend on how a stream is cut.
    return rng.integers(order, size=shape, dtype=np.uint32).astype(np.uint8)


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Independent CN(0, 1) values, complex64."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


def blend(channel: Complex, share: float, rng: np.random.Generator) -> Complex:
    """sqrt(1 - share) H + sqrt(share) CN(0, 1): a CSI error, or one Gauss-Markov step."""
    if share == 0:
        return channel
    fresh = complex_normal(rng, channel.shape)
    if share == 1:
        return fresh
    return np.float32(np.sqrt(1 - share)) * channel + np.float32(np.sqrt(share)) * fresh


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


def noise_power(snr_db: float) -> float:
    return float(10 ** (-snr_db / 10))


def noiseless(channel: Complex, levels: Complex) -> Complex:
    """H x / sqrt(2 Nt). channel is (..., K, Nt), levels (..., T, Nt); returns (..., T, K)."""
    received = levels @ channel.swapaxes(-1, -2)
    received *= (2 * channel.shape[-1]) ** -0.5
    return received
