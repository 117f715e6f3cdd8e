"""Block fading with several taps, or from another model than Rayleigh's, as stream tags."""

from collections.abc import Sequence

from ..channels.fading import gauss_markov
from ..channels.models import Model
from ..phy import checks
from ..phy.ofdm import Ofdm, check_wideband
from ..phy.types import Complex
from .runtime.channel_tagger import ChannelTagger


class multipath_fading(ChannelTagger):
    """Like rayleigh_fading, for `taps` one sample apart whose powers sum to 1.

    `taps` is a count of equal ones, a list of powers, or a text such as "10:decay_db=3". `model` is
    such as "rician:k_db=10", "correlated:rho=0.9" or "los". With `ofdm`, `coherence` counts OFDM
    symbols.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        taps: int | str | Sequence[float] = 1,
        coherence: int = 14,
        csi_error: float = 0.0,
        correlation: float = 0.0,
        seed: int = 0,
        *,
        model: str = "rayleigh",
        ofdm: Ofdm | None = None,
        batch_size: int | None = None,
    ) -> None:
        self._size = checks.users(num_users), checks.antennas(num_antennas)
        self._model = Model.parse(model, taps)
        self._model.check_size(*self._size)
        count, axis = len(self._model.powers), self._model.axis
        shape = (count, *self._size) if axis else self._size
        super().__init__(shape, axis, coherence, ofdm, csi_error, seed, batch_size)
        if ofdm:
            check_wideband(ofdm, "tap", count, "the channel")
        self.set_correlation(correlation)

    def set_correlation(self, correlation: float) -> None:
        """Takes effect with the next coherence block."""
        self._correlation = checks.real("correlation", correlation, 0, 1)

    def _draw(self, count: int = 1) -> Complex:
        return self._model.draw(self._rng, count, *self._size)

    def _channels(self, indices: range) -> Complex:
        # Only Rayleigh's draws are the same however many are made at once.
        if self._correlation == 0 and self._model.name == "rayleigh":
            channels = self._draw(len(indices))
        else:
            last = self._latest if indices[0] else None
            channels = gauss_markov(last, len(indices), self._correlation, lambda: self._draw()[0])
        self._latest: Complex = channels[-1]
        return channels
