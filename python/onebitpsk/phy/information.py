"""The information in soft bits: what a code could carry, in bits a symbol."""

from typing import NamedTuple

import numpy as np

from .modulation import LEAST_GAIN, Modulation
from .types import Complex, Real, SymbolIndices

# The errors of a precoder are not Gaussian, so a decoder does best with its soft bits scaled.
SOFT_SCALES = np.array([0.35, 0.6, 0.8, 1.0, 1.4], np.float32)
# In a user's estimates, the mean over all users and channels counts as so many points of its own.
POOLED_POINTS_FOR_GAIN = 2
POOLED_POINTS_FOR_DISTORTION = 1
MIN_CORRELATION = 1e-3  # between a user's points and its symbols


class Decoder(NamedTuple):
    """What a user assumes at each of its points, (channels, points, K), at the received scale."""

    gain: Real
    distortion: Real  # the power of the noiseless point's offset, less constructive interference


def _smoothed(values: Real, pooled: Real | float, pooled_points: float) -> Real:
    """Return each user's mean of values (channels, points, K), as each of its points sees it.

    With few points, the rate comes out too high if each point is part of its own estimate, and
    about as much too low if it is left out. So it gets up to half the weight of another point.
    """
    count = values.shape[1]
    own_weight = 0.5 * (count - 1) / count
    others = values.sum(axis=1, keepdims=True) - values
    total = others + own_weight * values + pooled_points * pooled
    return total / (count - 1 + own_weight + pooled_points)


def fit_decoder(
    modulation: Modulation, received: Complex, indices: SymbolIndices, channel_amplitudes: Real
) -> Decoder:
    """Return the users' decoders for the noiseless points (channels, points, K).

    They stand for users who know their own gain and distortion on each channel, even though a
    channel may have only a few points. `channel_amplitudes` (channels, 1, K) are the rms entries of
    the users' rows.
    """
    symbols = modulation.points[indices]
    amplitudes = np.sqrt((abs(received) ** 2).mean(axis=1, keepdims=True)) + LEAST_GAIN
    if modulation.needs_gain:  # each channel then has at least GAIN_VECTORS points
        gain = np.broadcast_to(modulation.fit_gain(received, indices), received.shape)
    else:
        correlations = (received * symbols.conj()).real / amplitudes
        correlation = _smoothed(correlations, correlations.mean(), POOLED_POINTS_FOR_GAIN)
        gain = amplitudes * np.maximum(correlation, MIN_CORRELATION)

    offsets = received - gain * symbols
    distortions = np.square(abs(offsets - modulation.constructive_part(offsets, indices)))
    # Quantisation noise follows a user's channel, and interference its received amplitude too.
    scales = (channel_amplitudes + LEAST_GAIN) * amplitudes
    pooled = scales * (distortions / scales).mean()
    return Decoder(gain, _smoothed(distortions, pooled, POOLED_POINTS_FOR_DISTORTION))


def information(
    modulation: Modulation, heard: Complex, noise: Real, messages: SymbolIndices
) -> Real:
    """(scales, ...): each symbol's sum over its bits of 1 - log2(1 + exp(-scale L)).

    L is the soft bit, positive if it is right, of a decoder that assumes Gaussian `noise`.
    """
    signs = 2 * modulation.label_bits[messages].astype(np.float32) - 1
    right = modulation.soft_bits(heard, noise) * signs
    wrongness = np.log2(1 + np.exp(np.minimum(-np.multiply.outer(SOFT_SCALES, right), 80)))
    return modulation.bits - wrongness @ np.ones(modulation.bits, np.float32)
