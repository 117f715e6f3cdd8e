"""Hard decisions."""

import numpy as np

from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.types import Complex, Messages
from .runtime.base import Block, Port
from .wire.gain_format import GAIN, read_gains

CHECKED_SYMBOLS = 2048
PLAUSIBLE_POWER = 0.7, 2.5  # noise and the outer points' slides raise it above 1


class psk_detector(Block):
    """Gives the index of the nearest point, for one user or for vlen users at once.

    With QAM, it first divides by the gains in the precoder's `gain` tags; `user` is the index of
    its first user, if it has not all. The optional second output gives the divided samples.
    """

    def __init__(
        self,
        order: int,
        vlen: int = 1,
        *,
        modulation: str = "psk",
        user: int | None = None,
        batch_size: int | None = None,
    ) -> None:
        width = checks.integer("vlen", vlen, 1, checks.MAX_USERS)
        samples = Port(np.complex64, width)
        outputs = [Port(np.uint8, width), samples]
        super().__init__([samples], outputs, batch_size, optional_outputs=1)
        self._modulation, self._width = make_modulation(order, modulation), width
        self._user = None if user is None else checks.integer("user", user, 0, checks.MAX_USERS - 1)

    def _rewind(self) -> None:
        self._gains, self._tagged = np.ones(self._width, np.float32), False
        self._power, self._checked = 0.0, 0

    def _process(self, received: Complex, out: Messages, symbols: Complex | None = None) -> int:
        if self._modulation.needs_gain:
            received = self._scaled(received)
            self._check_power(received[: CHECKED_SYMBOLS - self._checked])
        out[:] = self._modulation.detect(received)
        if symbols is not None:
            symbols[:] = received
        return len(out)

    def _scaled(self, received: Complex) -> Complex:
        first, rows = self._position(), [self._gains]
        tags = self.get_tags_in_range(0, first, first + len(received), GAIN)
        for tag in tags:
            what = f"gain tag at item {tag.offset}"
            rows.append(read_gains(tag.value, self._user, self._width, what))
        self._gains, self._tagged = rows[-1], self._tagged or bool(tags)
        lengths = np.diff([0, *(tag.offset - first for tag in tags), len(received)])
        return received * (1 / np.array(rows)).repeat(lengths, axis=0)

    def _check_power(self, symbols: Complex) -> None:
        if not len(symbols):
            return
        self._checked += len(symbols)
        self._power += np.square(np.minimum(abs(symbols), 100)).sum(axis=0)
        power = float(np.median(self._power)) / CHECKED_SYMBOLS
        low, high = PLAUSIBLE_POWER
        if self._checked == CHECKED_SYMBOLS and not low < power < high:
            cause = (
                "the SNR is far too low, the user is not served, or the precoder's CSI lacks the "
                "true channel's scale"
                if self._tagged
                else "no gain tag came from a precoder, so the samples must have unit power"
            )
            self.logger.warn(f"the scaled symbols have the power {power:.2g}, not 1: {cause}.")
