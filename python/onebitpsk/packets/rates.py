"""Chooses a user's code from what it reports."""

import math
from statistics import NormalDist

import numpy as np

from ..phy.modulation import Modulation

# For each of CODES, the share of wrong bits before decoding at which it overtakes the one before,
# for packets of 1,500 bytes.
WRONG_BITS = 0.5, 0.027, 0.016, 0.0062, 7e-6
RATES = np.array([1 / 2, 2 / 3, 3 / 4, 5 / 6, 1])
PACKET_BITS = 12_000
# How far one payload moves its code's share of failures: usually, and if it fails at a high SINR.
LEARNING = 0.15, 0.6
FORGETTING = 0.012  # of that share, in a frame
SMOOTHING = 0.4
SURPRISE_DB = 1.5


class RateControl:
    def __init__(self, modulation: Modulation, payload_bits: int) -> None:
        edges = np.count_nonzero(modulation.normals) / modulation.order
        edges /= 2 if modulation.order == 2 else 1  # BPSK's two are the same line
        tails = (share * modulation.bits / edges for share in WRONG_BITS[1:])
        distances = (-NormalDist().inv_cdf(tail) / modulation.clearance for tail in tails)
        self._needs = [-math.inf, *(10 * math.log10(own**2 / 2) for own in distances)]
        # A code that fails spoils much of its payload. Without one, a wrong bit costs one packet.
        self._spoilt = np.where(RATES < 1, 1, min(PACKET_BITS / payload_bits, 1))
        self.sinr_db, self._failures = math.nan, np.zeros(len(RATES))

    @property
    def code(self) -> int:
        """Its place in CODES: of those that the SINR allows, the one that has delivered most."""
        allowed = 1 + sum(self.sinr_db >= need for need in self._needs[1:])
        delivered = RATES * (1 - np.maximum.accumulate(self._failures)) ** self._spoilt
        return int(delivered[:allowed].argmax())

    def learn(self, sinr_db: float, code: int | None, is_intact: bool) -> None:
        """Of one payload. Its code is None if not even the header came."""
        if is_intact and code is not None:  # a burst may have hit just the pilots
            sinr_db = max(sinr_db, min(self._needs[code] + 0.1, self.sinr_db))
        is_steady = abs(sinr_db - self.sinr_db) < SURPRISE_DB
        self.sinr_db = self.sinr_db + SMOOTHING * (sinr_db - self.sinr_db) if is_steady else sinr_db
        self._failures *= 1 - FORGETTING
        # What counts are the failures that the SINR does not explain, as with bursts or motion.
        if code is not None and (is_intact or sinr_db > self._needs[code] - SURPRISE_DB):
            is_stark = not is_intact and sinr_db > self._needs[code] + SURPRISE_DB
            self._failures[code] += LEARNING[is_stark] * ((not is_intact) - self._failures[code])
