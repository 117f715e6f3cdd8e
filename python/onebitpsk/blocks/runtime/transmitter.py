"""A precoding block's method, options and amplitude, which may change while it runs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...framing.frame import Frame
from ...phy import checks
from ...phy.modulation import Modulation
from ...phy.ofdm import Ofdm
from ...phy.types import Complex, Messages
from ...precoders.driver import Precoder, make_precoder
from ...precoders.methods import CORNERS, OPTIONS, Choice, checked_options, default_method
from .base import Block
from .service_watch import ServiceWatch

LONGEST_CALL = 0.2  # seconds; a call cannot be interrupted, so slow methods get fewer items


class Transmitter:
    method: Precoder
    amplitude: np.float32

    def __init__(
        self,
        size: tuple[int, int],
        modulation: Modulation,
        grid: Ofdm | None,
        frame: Frame | None,
        warn: Callable[[str], None],
    ) -> None:
        self.size, self.modulation, self.warn, self._frame = size, modulation, warn, frame
        self.samples = grid.length if grid else 1  # of a symbol
        self.choice: Choice | None = None
        self.options: dict[str, Any] = {"ofdm": grid}
        self.muted_symbols, self.warns_when_muted = 0, True
        self._watch = ServiceWatch(size, modulation, grid, warn)

    @property
    def most_symbols(self) -> int:
        """For one call."""
        return self.method.vectors_within(LONGEST_CALL)

    def configure(self, choice: Choice | None, changes: dict[str, Any]) -> None:
        options = self.options | changes
        method = make_precoder(*self.size, self.modulation, choice, options)
        if self._frame and not method.dac.holds(CORNERS):
            raise ValueError(f"a frame's pilots are +-1 +-j, which the dac {method.dac.name} lacks")
        self.method, self.choice, self.options = method, choice, options

    def send(
        self, method: Precoder, channels: Complex | None, messages: Messages, out: Complex
    ) -> float:
        """The channels share the messages equally. Returns the amplitude that it used."""
        if channels is None:
            if self.muted_symbols == 0 and self.warns_when_muted:
                self.warn("no CSI yet: muted until a csi tag or message comes.")
            self.muted_symbols += len(out)
            out[:] = 0
            return 0
        lead = len(channels), -1
        messages, x = messages.reshape(lead + messages.shape[1:]), out.reshape(lead + out.shape[1:])
        self._watch.look(method, channels, messages, method(channels, messages, x))
        if (amplitude := self.amplitude) != 1:
            out.view(np.float32)[:] *= amplitude
        return float(amplitude)


class TransmittingBlock(Block):
    _transmitter: Transmitter

    @property
    def muted_symbols(self) -> int:
        return self._transmitter.muted_symbols

    @muted_symbols.setter
    def muted_symbols(self, count: int) -> None:
        self._transmitter.muted_symbols = count

    def set_method(self, method: Choice | None, **options: Any) -> None:
        """Switch to `method`, or to the default. Options given earlier hold wherever they apply."""
        own = self._transmitter
        name = method or default_method(own.modulation, own.options | options)
        own.configure(method, checked_options(options, name))

    def set_options(self, **options: Any) -> None:
        """Change options. Those of other methods are kept for when these are chosen."""
        self._transmitter.configure(self._transmitter.choice, checked_options(options))

    def set_snr_db(self, snr_db: float) -> None:
        """The SNR that qmmse, mmse, squid and ide2 assume."""
        self.set_options(snr_db=snr_db)

    def set_amplitude(self, amplitude: float) -> None:
        self._transmitter.amplitude = np.float32(checks.real("amplitude", amplitude, 0, 1e9))

    def _set(self, name: str, value: Any) -> None:
        if name in OPTIONS:
            self.set_options(**{name: value})
        else:
            super()._set(name, value)
