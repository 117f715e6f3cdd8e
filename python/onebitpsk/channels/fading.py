"""How a channel changes, and how wrong its estimate is."""

from collections.abc import Callable

import numpy as np

from ..phy.draws import complex_normal
from ..phy.link import split_scale
from ..phy.types import Complex
from .models import Model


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


class BlockFading:
    """Draws a channel for each coherence block. `correlation` links each to the one before."""

    def __init__(self, model: Model, users: int, antennas: int) -> None:
        self._model = model
        self._size = users, antennas
        self._latest: Complex | None = None
        self.correlation = 0.0

    def take(self, indices: range, rng: np.random.Generator) -> Complex:
        """Return the channels of these blocks. Calls come in order, from block 0 in each run."""
        # Only Rayleigh's draws are the same however many are made at once.
        if self.correlation == 0 and self._model.name == "rayleigh":
            channels = self._model.draw(rng, len(indices), *self._size)
        else:
            channels = gauss_markov(
                self._latest if indices[0] else None,
                len(indices),
                self.correlation,
                lambda: self._model.draw(rng, 1, *self._size)[0],
            )
        self._latest = channels[-1]
        return channels
