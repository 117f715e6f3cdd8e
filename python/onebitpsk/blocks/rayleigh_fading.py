"""Rayleigh block fading, as stream tags."""

from ..channels.fading import blend
from ..phy import checks
from ..phy.draws import Stream, complex_normal, generator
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

    def _channel(self, index: int) -> Complex:
        if index == 0:
            self._rng = generator(self._seed, Stream.CHANNEL)
            self._latest = complex_normal(self._rng, self._shape)
        else:
            self._latest = blend(self._latest, 1 - self._correlation**2, self._rng)
        return self._latest
