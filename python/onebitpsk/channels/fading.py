"""How a channel changes, and how wrong its estimate is."""

import numpy as np

from ..phy.draws import complex_normal
from ..phy.types import Complex


def blend(channel: Complex, share: float, rng: np.random.Generator) -> Complex:
    """sqrt(1 - share) H + sqrt(share) CN(0, 1): a CSI error, or one Gauss-Markov step."""
    if share == 0:
        return channel
    fresh = complex_normal(rng, channel.shape)
    if share == 1:
        return fresh
    return np.float32(np.sqrt(1 - share)) * channel + np.float32(np.sqrt(share)) * fresh


def gauss_markov(
    previous: Complex | None, shape: tuple[int, ...], correlation: float, rng: np.random.Generator
) -> Complex:
    """The next shape[0] channels of CN(0, 1) entries, each correlated with the one before."""
    if correlation == 0:
        return complex_normal(rng, shape)
    channels = np.empty(shape, np.complex64)
    for channel in channels:
        share = 1 if previous is None else 1 - correlation**2
        previous = channel[:] = blend(channel if previous is None else previous, share, rng)
    return channels
