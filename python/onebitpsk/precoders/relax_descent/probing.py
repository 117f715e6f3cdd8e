"""Which channels need their gain measured with probe symbols."""

import numpy as np

from ...phy.types import Array, Complex
from .gains import TINY

# A channel passes for Rayleigh fading within this many standard deviations of each statistic.
RAYLEIGH_SIGMAS = 4.0


def resembles_rayleigh(channels: Complex) -> Array:
    """Return for each matrix (..., K, Nt) whether it could be Rayleigh fading with path losses.

    The formula for the gain holds there, so the time for probes is saved. Line of sight, correlated
    users, and antennas that a user does not hear all fail one of the tests.
    """
    antennas = channels.shape[-1]
    parts = channels.view(np.float32)
    parts = parts / (abs(parts).max(axis=-1, keepdims=True) + np.float32(TINY))
    parts /= np.sqrt(np.einsum("...n,...n->...", parts, parts) + np.float32(TINY))[..., None]
    rows = parts.view(np.complex64)
    is_present = parts.any(axis=-1)
    num_present = np.maximum(is_present.sum(axis=-1), 1)

    # The kurtosis is 1 in line of sight. Its excess over that scatters about log-normally.
    powers = parts[..., ::2] ** 2 + parts[..., 1::2] ** 2
    kurtosis = antennas * np.einsum("...kn,...kn->...", powers, powers) / num_present
    excess = (kurtosis - 1) * (antennas + 1) / max(antennas - 1, 1)
    tolerance = RAYLEIGH_SIGMAS * 2 / np.sqrt(num_present * antennas)
    has_gaussian_entries = (np.exp(-tolerance) < excess) & (excess < 1 + tolerance)

    # The entries of a real channel, or of a beam to broadside, all have the same phase.
    squares = abs(np.einsum("...n,...n->...", rows, rows)) ** 2
    alignment = (antennas + 1) / 2 * squares.sum(axis=-1)  # its mean and variance are num_present
    has_random_phases = alignment < num_present + RAYLEIGH_SIGMAS * np.sqrt(num_present) + 1

    gram = (rows @ rows.conj().swapaxes(-1, -2)).view(np.float32)
    correlation = antennas * (np.einsum("...kj,...kj->...", gram, gram) - num_present) / 2
    pairs = num_present * (num_present - 1) / 2  # the mean of `correlation`, and its variance
    has_independent_rows = correlation < pairs + RAYLEIGH_SIGMAS * np.sqrt(pairs) + 1
    return has_gaussian_entries & has_random_phases & has_independent_rows
