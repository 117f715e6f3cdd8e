"""Tells once of each user whom a precoder cannot serve, and of messages that it cannot send."""

import time
from collections.abc import Callable

import numpy as np

from ...phy.modulation import Modulation
from ...phy.ofdm import Ofdm
from ...phy.types import Complex, Messages
from ...precoders.driver import GIVEN_UP, Precoder, overload
from ...precoders.ofdm.whiteness import lack_of_scrambling, symbols_needed

PAUSE = 100  # between two looks, in their own durations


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
        self._next = 0.0
        self._recent: list[Messages] = []

    def look(self, method: Precoder, channels: Complex, messages: Messages) -> None:
        if self._overload:
            self._warn(f"{self._overload}.")
            self._overload = None
        is_due, began = time.monotonic() >= self._next, time.thread_time()
        if self._grid:
            self._look_at_messages(messages, self._grid, is_due)
        if is_due:
            left_out = method.given_up(channels[:4]).any(axis=0)
            for user in np.flatnonzero(left_out & ~self._told):
                self._warn(f"user {user} is not served: {GIVEN_UP}.")
            self._told |= left_out
            self._next = time.monotonic() + PAUSE * (time.thread_time() - began)

    def _look_at_messages(self, messages: Messages, grid: Ofdm, is_due: bool) -> None:
        """A symbol is judged once another follows, as a stream's last one may be padded."""
        kept = symbols_needed(grid) + 1
        is_due |= len(self._recent) < kept
        self._recent = [*self._recent, *messages[-kept:].copy()][-kept:]
        if is_due and (
            problem := lack_of_scrambling(np.array(self._recent)[:-1], self._modulation, grid)
        ):
            self._warn(f"{problem}.")
            self._grid = None
