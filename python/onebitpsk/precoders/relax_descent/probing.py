"""Which channels need their gain measured with probe symbols."""

import numpy as np

from ...phy.types import Array, Complex
from .gains import TINY

# A channel passes for Rayleigh fading within this many standard deviations of each statistic.
RAYLEIGH_SIGMAS = 4.0


def resembles_rayleigh(channels: Complex) -> Array:
    """Return for each matrix (..., K, Nt) whether it could be Rayleigh fading with path losses.

    The formula for the gain holds there, so the time for probes is saved. Line of sight, correlated
    users, and antennas that a user does not hear all fail one of the two tests.
    """
    antennas = channels.shape[-1]
    parts = channels.view(np.float32)
    parts = parts / (abs(parts).max(axis=-1, keepdims=True) + np.float32(TINY))
    parts /= np.sqrt(np.einsum("...n,...n->...", parts, parts) + np.float32(TINY))[..., None]
    rows = parts.view(np.complex64)
    is_present = parts.any(axis=-1)
    num_present = np.maximum(is_present.sum(axis=-1), 1)

    powers = parts[..., ::2] ** 2 + parts[..., 1::2] ** 2
    kurtosis = (antennas + 1) * np.einsum("...kn,...kn->...", powers, powers) / num_present
    kurtosis_deviation = 2 / np.sqrt(num_present * antennas)
    has_gaussian_entries = abs(kurtosis - 2) < RAYLEIGH_SIGMAS * kurtosis_deviation

    gram = (rows @ rows.conj().swapaxes(-1, -2)).view(np.float32)
    correlation = antennas * (np.einsum("...kj,...kj->...", gram, gram) - num_present) / 2
    pairs = num_present * (num_present - 1) / 2  # the mean of `correlation`, and its variance
    has_independent_rows = correlation < pairs + RAYLEIGH_SIGMAS * np.sqrt(pairs) + 1
    return has_gaussian_entries & has_independent_rows
