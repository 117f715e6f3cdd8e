"""The base station's precoder, whose users and modulations change from frame to frame."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..phy import checks
from ..phy.modulation import Modulation
from ..phy.ofdm import Ofdm
from ..phy.types import Complex, SymbolIndices
from ..phy.user_modulations import UserModulations, for_users, from_each
from .driver import Precoder, make_precoder
from .methods import (
    Choice,
    check_fit,
    checked_options,
    default_method,
    find,
    recalled_by_block,
    stored_by_block,
)
from .monitor import PrecodingMonitor
from .stream import MAX_CALL_SECONDS, check_sends_frames

# Rows that set the powers tell nothing of a user's strength, so none is dropped for its length.
OPTIONS_FOR_SET_POWERS: dict[str, Any] = {"equal_margins": True, "give_up_db": 80.0}


class Selection(NamedTuple):
    """Whom one frame is precoded for. The flags are those of FramePlan."""

    users: tuple[int, ...]
    modulations: UserModulations
    sets_powers: bool = False
    has_probe: bool = False


class _Settings(NamedTuple):
    choice: Choice | None
    options: dict[str, Any]
    modulations: frozenset[Modulation]  # all that users may get
    sets_powers: bool


class CellPrecoder:
    """A change of the method or its options acts from the next `select` on.

    `set_method` must be called before the first use. `muted_symbols` counts those that were sent as
    zeros for lack of CSI.
    """

    def __init__(
        self,
        size: tuple[int, int],
        modulation: Modulation,
        grid: Ofdm | None,
        warn: Callable[[str], None],
    ) -> None:
        """`modulation` is the frame's, which a user may always get."""
        self._size = size
        self._modulation = modulation
        self._monitor = PrecodingMonitor(size, grid, warn)
        self._settings = _Settings(None, {"ofdm": grid}, frozenset([modulation]), sets_powers=False)
        self._selection = Selection(tuple(range(size[0])), for_users(modulation, size[0]))
        self._method: Precoder | None = None
        self._method_settings: _Settings | None = None  # from which it was made
        self.dac_has_zero = True
        self.amplitude = np.float32(1)
        self.muted_symbols = 0

    def symbols_for_call(self, room: int, remaining: int) -> int:
        """Return how many symbols the next call should precode.

        The output has `room` for so many, and the frame has so many `remaining`. A call that does
        not end the frame is cut so that it keeps all the kernel's threads busy.
        """
        if self._method is None:
            return room
        count = min(room, self._method.vectors_within(MAX_CALL_SECONDS))
        grain = self._method.vectors_at_once
        return count - count % grain if grain < count < remaining else count

    def set_method(self, choice: Choice | None, options: Mapping[str, Any]) -> None:
        settings = self._settings._replace(choice=choice)
        name = self._name(settings._replace(options=settings.options | dict(options)))
        changes = stored_by_block(checked_options(options, name), name)
        self._configure(settings._replace(options=settings.options | changes))

    def set_options(self, options: Mapping[str, Any]) -> None:
        settings = self._settings
        self._configure(settings._replace(options=settings.options | checked_options(options)))

    def require(self, modulations: Collection[Modulation], sets_powers: bool) -> None:
        """Announce what later selections may hold. Raise ValueError if the method cannot do it."""
        possible = frozenset([self._modulation, *modulations])
        self._configure(self._settings._replace(modulations=possible, sets_powers=sets_powers))

    def set_amplitude(self, amplitude: float) -> None:
        self.amplitude = np.float32(checks.real("amplitude", amplitude, 0, 1e9))

    def select(self, selection: Selection) -> None:
        """Prepare for a frame. The CSI and the indices then have these users only."""
        settings, previous = self._settings, self._method
        has_same_settings = settings is self._method_settings
        is_same_link = selection == self._selection._replace(has_probe=selection.has_probe)
        self._selection = selection
        if has_same_settings and is_same_link:
            return
        options = recalled_by_block(settings.options, settings.choice)
        if selection.sets_powers:
            options |= OPTIONS_FOR_SET_POWERS
        if np.ndim(options.get("gain_db", 0)):
            options["gain_db"] = tuple(options["gain_db"][user] for user in selection.users)
        size = len(selection.users), self._size[1]
        self._method = make_precoder(*size, selection.modulations, self._name(settings), options)
        self._method_settings = settings
        if previous and has_same_settings:  # it is about as fast
            self._method.vectors, self._method.seconds = previous.vectors, previous.seconds
        self._monitor.select_users(selection.users)

    def precode(self, csi: Complex | None, indices: SymbolIndices, out: Complex) -> None:
        """Write the levels for `indices` to `out`."""
        if csi is None or self._method is None:
            self.muted_symbols += len(out)
            out[:] = 0
            return
        levels = self._method(csi, indices[None], out[None])
        # Where link adaptation sets the powers, it also answers errors. A probe may well have them.
        if not (self._selection.sets_powers or self._selection.has_probe):
            self._monitor.inspect(self._method, csi, indices[None], levels)
        if (amplitude := self.amplitude) != 1:
            out.view(np.float32)[:] *= amplitude

    def finish(self) -> None:
        """Call this at the end of a run, so that all its warnings have been given."""
        self._monitor.finish()

    def _hardest_modulations(self, settings: _Settings) -> UserModulations:
        """Return the users' modulations as mixed as the settings allow."""
        possible = sorted(settings.modulations, key=lambda modulation: -modulation.order)
        return from_each(possible[user % len(possible)] for user in range(self._size[0]))

    def _name(self, settings: _Settings) -> Choice:
        modulations = self._hardest_modulations(settings)
        return settings.choice or default_method(modulations, settings.options)

    def _configure(self, settings: _Settings) -> None:
        """Nothing changes if the new settings are refused."""
        name = self._name(settings)
        modulations = self._hardest_modulations(settings)
        try:
            check_fit(name, modulations, settings.options)
        except ValueError as problem:
            if len(modulations.distinct) == 1:
                raise
            raise ValueError(f"{problem}. Or leave `order` at None, and set the frame's") from None
        method = make_precoder(*self._size, modulations, name, settings.options)
        check_sends_frames(method)
        if settings.sets_powers and self._size[0] > 1 and not find(name).inverts_channel:
            raise ValueError(
                f'method {name} does not keep the users apart, so order="auto" cannot share the '
                "power among them"
            )
        self._settings = settings
        self.dac_has_zero = method.dac.has_zero
