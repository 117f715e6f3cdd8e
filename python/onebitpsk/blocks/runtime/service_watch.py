"""Tells once of each user whom a precoder cannot serve."""

import time
from collections.abc import Callable

import numpy as np

from ...phy.types import Complex
from ...precoders.driver import GIVEN_UP, Precoder, overload

PAUSE = 100  # between two looks, in their own durations


class ServiceWatch:
    def __init__(self, users: int, antennas: int, warn: Callable[[str], None]) -> None:
        self._warn, self._overload = warn, overload(users, antennas)
        self._told = np.full(users, self._overload is not None)
        self._seen: Complex | None = None
        self._next = 0.0

    def look(self, method: Precoder, channels: Complex) -> None:
        if self._overload:
            self._warn(f"{self._overload}.")
            self._overload = None
        if channels is self._seen or time.monotonic() < self._next:
            return
        began, self._seen = time.thread_time(), channels
        left_out = method.given_up(channels[:4]).any(axis=0)
        if users := np.flatnonzero(left_out & ~self._told).tolist():
            self._warn(f"user {', '.join(map(str, users))} is not served: {GIVEN_UP}.")
        self._told |= left_out
        self._next = time.monotonic() + PAUSE * (time.thread_time() - began)
