"""Tells once of each user whom a precoder cannot serve, of messages that it cannot send, and of an
error floor."""

import time
from collections.abc import Callable

import numpy as np

from ...phy.modulation import GAIN_VECTORS, Modulation
from ...phy.ofdm import Ofdm
from ...phy.types import Complex, Messages
from ...precoders.driver import GIVEN_UP, Precoder, overload
from ...precoders.floors import NOTABLE
from ...precoders.ofdm.whiteness import lack_of_scrambling, symbols_needed

PAUSE = 100  # between two looks, in their own durations
FREE_SECONDS = 0.01  # of looking that need no pause, so that a short run is judged too
VALUES_A_LOOK = 2**16
LEAST_ERRORS = 4


class ServiceWatch:
    def __init__(
        self,
        size: tuple[int, int],
        modulation: Modulation,
        grid: Ofdm | None,
        warn: Callable[[str], None],
    ) -> None:
        self._warn, self._overload = warn, overload(*size)
        self._told = np.full(size[0], self._overload is not None)
        self._modulation, self._grid = modulation, grid
        self._next, self._free_seconds = 0.0, FREE_SECONDS
        self._has_told_floor = False
        self._judged: Precoder | None = None
        self._errors = self._symbols = 0
        self._recent: list[Messages] = []

    def look(self, method: Precoder, channels: Complex, messages: Messages, x: Complex) -> None:
        """At a call of `method`: its arguments and its result."""
        if self._overload:
            self._warn(f"{self._overload}.")
            self._overload = None
        is_due, began = time.monotonic() >= self._next, time.thread_time()
        if self._grid:
            self._look_at_messages(messages[0], self._grid, is_due)
        if is_due:
            left_out = method.given_up(channels[:4]).any(axis=0)
            for user in np.flatnonzero(left_out & ~self._told):
                self._warn(f"user {user} is not served: {GIVEN_UP}.")
            self._told |= left_out
            if not self._told.all() and not self._has_told_floor:
                self._look_at_points(method, channels[:4], messages[:4], x[:4])
            spent = time.thread_time() - began
            self._free_seconds -= spent
            self._next = time.monotonic() + PAUSE * spent * (self._free_seconds < 0)

    def _look_at_points(
        self, method: Precoder, channels: Complex, sent: Messages, x: Complex
    ) -> None:
        if method is not self._judged:
            self._judged, self._errors, self._symbols = method, 0, 0
        count = max(VALUES_A_LOOK // x[:, 0].size, 1)
        if sent.ndim == 4 and not sent[-1, -1, -1].any():  # a stream's last symbol may be padded
            count = min(count, sent.shape[1] - 1)
        if not count:
            return
        points = method.receive(channels, x[:, :count])
        sent = sent[:, :count].reshape(points.shape)
        if self._modulation.needs_gain:
            has_enough = points.shape[1] >= GAIN_VECTORS
            points /= (
                self._modulation.fit_gain(points, sent)
                if has_enough
                else method.gains(channels)[:, None]
            )
        wrong = (self._modulation.detect(points) != sent)[..., ~self._told]
        self._errors, self._symbols = self._errors + int(wrong.sum()), self._symbols + wrong.size
        if self._errors >= max(LEAST_ERRORS, NOTABLE * self._symbols):
            self._warn(
                f"about {self._errors / self._symbols:.0e} of the symbols are wrong before any "
                f"noise, as {method.explain_floor()}."
            )
            self._has_told_floor = True

    def _look_at_messages(self, messages: Messages, grid: Ofdm, is_due: bool) -> None:
        """A symbol is judged once another follows, as a stream's last one may be padded."""
        kept = symbols_needed(grid) + 1
        is_due |= len(self._recent) < kept
        self._recent = [*self._recent, *messages[-kept:].copy()][-kept:]
        if is_due and (
            problem := lack_of_scrambling(np.array(self._recent)[:-1], self._modulation, grid)
        ):
            self._warn(f"{problem}.")
            self._grid, self._has_told_floor = None, True
