"""How a channel changes, and how wrong its estimate is."""

from collections.abc import Callable

import numpy as np

from ..phy.draws import complex_normal
from ..phy.link import split_scale
from ..phy.types import Complex


def blend(channel: Complex, fresh: Complex, share: float) -> Complex:
    if share == 1:
        return fresh
    return np.float32(np.sqrt(1 - share)) * channel + np.float32(np.sqrt(share)) * fresh


def estimate(channels: Complex, error: float, rng: np.random.Generator, scaled: bool) -> Complex:
    """sqrt(1 - error) H + sqrt(error) CN(0, 1); if `scaled`, the noise has each H's own power."""
    if error == 0:
        return channels
    noise = complex_normal(rng, channels.shape)
    if scaled:
        scale = split_scale(channels.reshape(len(channels), 1, -1))[1]
        noise *= scale.reshape(-1, *[1] * (channels.ndim - 1))
    return blend(channels, noise, error)


def gauss_markov(
    previous: Complex | None, count: int, correlation: float, draw: Callable[[], Complex]
) -> Complex:
    """The next channels, each correlated with the one before."""
    channels = []
    for _ in range(count):
        if previous is None:
            previous = draw()
        elif correlation < 1:
            previous = blend(previous, draw(), 1 - correlation**2)
        channels.append(previous)
    return np.array(channels)
