"""Random messages for every user."""

import numpy as np

from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.draws import Stream, generator, random_messages
from ..phy.types import Messages
from .runtime.base import WORK_DONE, Block, Port


class psk_source(Block):
    """Output: vectors of num_users bytes, each uniform below `order`. num_symbols=0 is endless."""

    def __init__(
        self,
        num_users: int,
        order: int,
        num_symbols: int = 0,
        seed: int = 0,
        *,
        batch_size: int | None = None,
    ) -> None:
        super().__init__([], [Port(np.uint8, checks.users(num_users))], batch_size)
        self._order, self._seed = make_modulation(order).order, checks.seed(seed)
        self._total = checks.integer("num_symbols", num_symbols, 0)

    def _rewind(self) -> None:
        self._rng = generator(self._seed, Stream.MESSAGES)

    def _process(self, out: Messages) -> int:
        if self._total:
            out = out[: self._total - self._position()]
        out[:] = random_messages(self._rng, out.shape, self._order)
        return len(out) or WORK_DONE
