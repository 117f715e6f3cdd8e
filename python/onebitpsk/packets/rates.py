"""Chooses a user's code from what it reports."""

import math
from statistics import NormalDist

import numpy as np

from ..phy.modulation import Modulation

# For each of CODES, the share of wrong bits before decoding at which it overtakes the one before,
# for packets of 1,500 bytes.
WRONG_BITS = 0.5, 0.027, 0.0145, 0.0062, 5e-6
FAILURES_A_BIT = 1.2e-5  # what it accepts
BACK_OFF_DB = 0.3  # for a failure; twice as much for the next in a row
SMOOTHING = 0.4
SURPRISE_DB = 1.5


class RateControl:
    def __init__(self, modulation: Modulation, payload_bits: int) -> None:
        edges = (
            np.count_nonzero(modulation.normals) / modulation.order / (1 + (modulation.order == 2))
        )
        tails = (share * modulation.bits / edges for share in WRONG_BITS[1:])
        distances = (-NormalDist().inv_cdf(tail) / modulation.clearance for tail in tails)
        self._needs = [-math.inf, *(10 * math.log10(own**2 / 2) for own in distances)]
        accepted = min(FAILURES_A_BIT * payload_bits, 0.35)
        self._recovery = BACK_OFF_DB * accepted / (1 - accepted)
        self.sinr_db, self._margin, self._step = math.nan, 0.0, BACK_OFF_DB

    @property
    def code(self) -> int:
        """Its place in CODES."""
        return sum(self.sinr_db - self._margin >= need for need in self._needs[1:])

    def learn(self, sinr_db: float, code: int | None, is_intact: bool) -> None:
        """Of one payload. Its code is None if not even the header came."""
        is_steady = abs(sinr_db - self.sinr_db) < SURPRISE_DB
        self.sinr_db = self.sinr_db + SMOOTHING * (sinr_db - self.sinr_db) if is_steady else sinr_db
        if is_intact:
            self._margin, self._step = (
                max(self._margin - self._recovery * (1 + self._margin / 2), 0),
                BACK_OFF_DB,
            )
        elif code and sinr_db - self._margin > self._needs[code] - SURPRISE_DB:
            # The SINR does not explain this failure, as with bursts or a tone.
            self._margin, self._step = min(self._margin + self._step, 40), min(2 * self._step, 5)
