"""The precoder of a running block, whose method, options and amplitude may change at any time."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..phy import checks
from ..phy.modulation import Modulation
from ..phy.ofdm import Ofdm
from ..phy.types import Complex, SymbolIndices
from .driver import Precoder, make_precoder
from .methods import (
    CORNERS,
    Choice,
    checked_options,
    default_method,
    recalled_by_block,
    stored_by_block,
)
from .monitor import PrecodingMonitor

MAX_CALL_SECONDS = 0.2  # a call cannot be interrupted, so a slow method gets fewer symbols


def check_sends_frames(method: Precoder) -> None:
    if not method.dac.holds(CORNERS):
        raise ValueError(f"a frame's pilots are +-1 +-j, which the dac {method.dac.name} lacks")


class Settings(NamedTuple):
    """What one call has used, whatever another thread has set since."""

    method: Precoder
    amplitude: float


class StreamPrecoder:
    """`set_method` must be called before the first use.

    `muted_symbols` counts those that were sent as zeros for lack of CSI. With `sends_frames` the
    DAC must be able to send a preamble.
    """

    def __init__(
        self,
        size: tuple[int, int],
        modulation: Modulation,
        grid: Ofdm | None,
        warn: Callable[[str], None],
        *,
        sends_frames: bool,
    ) -> None:
        self._size = size
        self._modulation = modulation
        self._warn = warn
        self._sends_frames = sends_frames
        self._monitor = PrecodingMonitor(size, grid, warn)
        self._choice: Choice | None = None
        self._options: dict[str, Any] = {"ofdm": grid}
        self._method: Precoder
        self.amplitude = np.float32(1)
        self.muted_symbols = 0

    @property
    def max_symbols(self) -> int:
        """How many symbols one call should be given at most."""
        return self._method.vectors_within(MAX_CALL_SECONDS)

    @property
    def dac_has_zero(self) -> bool:
        return self._method.dac.has_zero

    def set_method(self, choice: Choice | None, options: Mapping[str, Any]) -> None:
        name = choice or default_method(self._modulation, {**self._options, **options})
        self._configure(choice, stored_by_block(checked_options(options, name), name))

    def set_options(self, options: Mapping[str, Any]) -> None:
        self._configure(self._choice, checked_options(options))

    def set_amplitude(self, amplitude: float) -> None:
        self.amplitude = np.float32(checks.real("amplitude", amplitude, 0, 1e9))

    def precode(self, csi: Complex | None, indices: SymbolIndices, out: Complex) -> Settings:
        """Write the levels for `indices` to `out`. A stack of channels shares them equally."""
        method, amplitude = self._method, self.amplitude
        if csi is None:
            if self.muted_symbols == 0:
                self._warn("no CSI yet: muted until a csi tag or message comes.")
            self.muted_symbols += len(out)
            out[:] = 0
            return Settings(method, 0)
        indices = indices.reshape(len(csi), -1, *indices.shape[1:])
        levels = method(csi, indices, out.reshape(len(csi), -1, *out.shape[1:]))
        self._monitor.inspect(method, csi, indices, levels)
        if amplitude != 1:
            out.view(np.float32)[:] *= amplitude
        return Settings(method, float(amplitude))

    def finish(self) -> None:
        """Call this at the end of a run, so that all its warnings have been given."""
        self._monitor.finish()

    def _configure(self, choice: Choice | None, changes: dict[str, Any]) -> None:
        """Nothing changes if the new settings are refused."""
        options = self._options | changes
        method = make_precoder(
            *self._size, self._modulation, choice, recalled_by_block(options, choice)
        )
        if self._sends_frames:
            check_sends_frames(method)
        self._method = method
        self._choice = choice
        self._options = options
