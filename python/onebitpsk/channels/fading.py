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
