"""Watches a running precoder, and warns once of each thing that keeps it from working.

Those are a user that it has dropped, data that are too regular for OFDM, an error floor, and a
search that ran out of time.
"""

import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from ..phy.modulation import GAIN_VECTORS
from ..phy.ofdm import Ofdm
from ..phy.types import Complex, SymbolIndices
from .baselines.branch_and_bound import timed_out_text
from .driver import WHY_DROPPED, Precoder, overload
from .floors import NOTABLE, explain_floor
from .floors.trial import MAX_CHANNELS
from .whiteness import lack_of_scrambling, symbols_needed

# After each check the monitor rests this many times as long, so it takes 1% of the time. The first
# FREE_SECONDS of checking need no rest, so that a short run is checked too.
REST_FACTOR = 100
FREE_SECONDS = 0.01
# Nor do the first checks on a slow host, until they have seen enough symbols to show a high floor.
MAX_FREE_CHECKS = 16
FREE_SYMBOLS = 1000
CHANNELS_PER_CHECK = 4
LEVELS_PER_CHECK = 2**16
MIN_ERRORS = 4  # fewer do not show an error floor
NO_SYMBOLS: SymbolIndices = np.zeros(0, np.uint8)
DATA_AS_CAUSE = (
    "the data do not look random, or an earlier channel was harder: a trial with random symbols on "
    "this channel had no floor. Scramble the data, as digital.additive_scrambler_bb does"
)


class PrecodingMonitor:
    def __init__(
        self, size: tuple[int, int], grid: Ofdm | None, warn: Callable[[str], None]
    ) -> None:
        self._warn = warn
        self._antennas = size[1]
        self._is_overload_told = False
        self._is_time_out_told = False
        self._is_explained = np.zeros(size[0], bool)  # the users that a warning has already named
        self._users = list(range(size[0]))  # those who are precoded for
        self._is_floor_explained = False
        self._explainer: threading.Thread | None = None
        self._next_check = 0.0
        self._free_seconds = FREE_SECONDS
        self._checks = 0
        self._grid_to_check = grid  # None once the data have been found too regular
        self._recent_symbols = NO_SYMBOLS
        self._counted_method: Precoder | None = None
        self._errors = 0
        self._symbols = 0

    def select_users(self, users: Sequence[int]) -> None:
        """The next calls are for these users only."""
        if list(users) != self._users:
            self._users = list(users)
            self._recent_symbols = NO_SYMBOLS

    def inspect(
        self, method: Precoder, csi: Complex, indices: SymbolIndices, levels: Complex
    ) -> None:
        """Take the arguments and the result of one call of `method`."""
        if not self._is_overload_told and (problem := overload(len(self._users), self._antennas)):
            self._warn(f"{problem}.")
            self._is_overload_told = True
            self._is_explained[self._users] = True
        if method.timed_out_vectors and not self._is_time_out_told:
            self._warn(f"{method.name} {timed_out_text(method.timed_out_vectors, method.vectors)}.")
            self._is_time_out_told = True
        is_due = time.monotonic() >= self._next_check
        began = time.thread_time() if is_due else 0
        if self._grid_to_check:
            self._check_regularity(method, indices[0], self._grid_to_check, is_due)
        if not is_due:
            return
        first = slice(CHANNELS_PER_CHECK)
        self._check_dropped_users(method, csi[first])
        is_explained = self._is_explained[self._users].all() or self._is_floor_explained
        if not (is_explained or method.is_for_coded_link):  # which leaves errors on purpose
            self._count_errors(method, csi[first], indices[first], levels[first])
            if self._errors >= max(MIN_ERRORS, NOTABLE * self._symbols):
                self._tell_of_floor(method, csi[:MAX_CHANNELS].copy())
        spent = time.thread_time() - began
        self._free_seconds -= spent
        self._checks += 1
        is_starting = self._checks < MAX_FREE_CHECKS and self._symbols < FREE_SYMBOLS
        rest = 0 if is_starting or self._free_seconds > 0 else REST_FACTOR * spent
        self._next_check = time.monotonic() + rest

    def finish(self) -> None:
        """Wait for a warning that is still being worked out."""
        if self._explainer:
            self._explainer.join()

    def _check_dropped_users(self, method: Precoder, csi: Complex) -> None:
        is_dropped = np.zeros_like(self._is_explained)
        is_dropped[self._users] = method.dropped_users(csi).any(axis=0)
        for user in np.flatnonzero(is_dropped & ~self._is_explained):
            self._warn(f"user {user} is not served: {WHY_DROPPED}.")
        self._is_explained |= is_dropped

    def _count_errors(
        self, method: Precoder, csi: Complex, sent: SymbolIndices, levels: Complex
    ) -> None:
        if method is not self._counted_method:
            self._counted_method = method
            self._errors = self._symbols = 0
        count = max(LEVELS_PER_CHECK // levels[:, 0].size, 1)
        is_ofdm = sent.ndim == 4
        if is_ofdm and not sent[-1, -1, -1].any():  # a stream's last symbol may be padded
            count = min(count, sent.shape[1] - 1)
        if count == 0:
            return
        points = method.receive(csi, levels[:, :count])
        sent = sent[:, :count].reshape(points.shape)
        if method.modulations.needs_gain and points.shape[1] >= GAIN_VECTORS:
            points /= method.modulations.fit_gain(points, sent)
        elif method.modulations.needs_gain:
            points /= method.gains(csi)[:, None]
        is_wrong = (method.modulations.detect(points) != sent)[
            ..., ~self._is_explained[self._users]
        ]
        self._errors += int(is_wrong.sum())
        self._symbols += is_wrong.size

    def _tell_of_floor(self, method: Precoder, csi: Complex) -> None:
        """The trials that explain a floor take about a second, so they run beside the stream."""
        error_rate = self._errors / self._symbols

        def tell() -> None:
            explanation = explain_floor(method, csi, error_rate, DATA_AS_CAUSE)
            self._warn(
                f"about {error_rate:.0e} of the symbols are wrong before any noise, as "
                f"{explanation}."
            )

        self._is_floor_explained = True
        self._explainer = threading.Thread(target=tell, name="explain_floor")
        self._explainer.start()

    def _check_regularity(
        self, method: Precoder, indices: SymbolIndices, grid: Ofdm, is_due: bool
    ) -> None:
        """An OFDM symbol is checked once another follows, as a stream's last one may be padded."""
        kept = symbols_needed(grid) + 1
        is_starting = len(self._recent_symbols) < kept
        recent = indices[-kept:].copy()
        if len(recent) < kept and len(self._recent_symbols):
            recent = np.concatenate([self._recent_symbols, recent])[-kept:]
        self._recent_symbols = recent
        if not (is_due or is_starting):
            return
        complete = recent[:-1]
        if problem := lack_of_scrambling(complete, method.modulations, grid):
            self._warn(f"{problem}.")
            self._grid_to_check = None
            self._is_floor_explained = True
