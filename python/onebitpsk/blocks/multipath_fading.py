"""Block fading with several taps, or from another model than Rayleigh's, as stream tags."""

from collections.abc import Sequence

import numpy as np

from ..channels.fading import BlockFading
from ..channels.models import Model
from ..phy import checks
from ..phy.ofdm import Ofdm, check_wideband
from ..phy.types import SymbolIndices
from .runtime.base import Block, Port
from .wire.channel_tagger import ChannelTagger


class multipath_fading(Block):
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
        size = checks.users(num_users), checks.antennas(num_antennas)
        parsed = Model.parse(model, taps)
        parsed.check_size(*size)
        shape = (len(parsed.powers), *size) if parsed.axis else size
        self._fading = BlockFading(parsed, *size)
        self._tagger = ChannelTagger(self._fading.take, shape, parsed.axis, coherence, ofdm, seed)
        if ofdm:
            check_wideband(ofdm, "tap", len(parsed.powers), "the channel")
        port = Port(np.uint8, size[0])
        super().__init__([port], [port], self._tagger.batch_size(batch_size))
        self.set_csi_error(csi_error)
        self.set_correlation(correlation)

    def set_correlation(self, correlation: float) -> None:
        """It takes effect with the next coherence block."""
        self._fading.correlation = checks.real("correlation", correlation, 0, 1)

    def set_csi_error(self, csi_error: float) -> None:
        """It takes effect with the next coherence block."""
        self._tagger.set_csi_error(csi_error)

    def _rewind(self) -> None:
        self._tagger.rewind()

    def _process(self, indices: SymbolIndices, out: SymbolIndices) -> int:
        out[:] = indices
        self._tagger.tag(self, self._position(), len(out))
        return len(out)
