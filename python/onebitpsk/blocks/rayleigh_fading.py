"""Rayleigh block fading, as stream tags."""

from ..channels.fading import gauss_markov
from ..phy import checks
from ..phy.draws import Stream, generator
from ..phy.types import Complex
from .runtime.channel_tagger import ChannelTagger


class rayleigh_fading(ChannelTagger):
    """Passes messages on, and every `coherence` items tags a new CN(0, 1) matrix H as `channel`.

    The tag `csi` holds sqrt(1 - csi_error) H + sqrt(csi_error) CN(0, 1). `correlation` is the
    Gauss-Markov coefficient from one matrix to the next.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        coherence: int = 256,
        csi_error: float = 0.0,
        correlation: float = 0.0,
        seed: int = 0,
        *,
        batch_size: int | None = None,
    ) -> None:
        super().__init__(num_users, num_antennas, coherence, csi_error, seed, batch_size)
        self.set_correlation(correlation)

    def set_correlation(self, correlation: float) -> None:
        """Takes effect with the next coherence block."""
        self._correlation = checks.real("correlation", correlation, 0, 1)

    def _channels(self, indices: range) -> Complex:
        if indices[0] == 0:
            self._rng = generator(self._seed, Stream.CHANNEL)
        previous = self._latest if indices[0] else None
        shape = len(indices), *self._shape
        channels = gauss_markov(previous, shape, self._correlation, self._rng)
        self._latest: Complex = channels[-1]
        return channels
