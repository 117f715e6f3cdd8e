"""Chooses one user's MCS from what it reports. The modulation is the frame's."""

import math
from statistics import NormalDist

import numpy as np

from ..framing.payload.code_rates import CODE_RATES, CodeRate
from ..framing.plan import Mcs
from ..phy.modulation import Modulation
from .packet_format import TYPICAL_PACKET_BYTES

SINR_SMOOTHING = 0.4  # the weight of a new report
# The reported SINR scatters by less than this. A larger change is taken at once, and an SINR this
# far from a threshold is clearly above or below it.
SINR_TOLERANCE_DB = 1.5
# How far one payload moves the failure rate of its code rate: usually, and if it fails at an SINR
# that is clearly sufficient.
FAILURE_STEP = 0.15
UNEXPECTED_FAILURE_STEP = 0.6
FAILURE_DECAY = 0.012  # in each frame, so that a code rate that has failed is tried again


def required_sinr_db(modulation: Modulation, code_rate: CodeRate) -> float:
    """Return the SINR at which Gray-mapped symbols have the code rate's max_raw_ber.

    With n nearest neighbours and half the minimum distance d, BER = n Q(d sqrt(2 SINR)) / bits.
    The modulation has a normal for each decision boundary, and d is half its minimum distance.
    """
    if code_rate.max_raw_ber is None:
        return -math.inf
    neighbours = np.count_nonzero(modulation.normals) / modulation.order
    if modulation.order == 2:
        neighbours /= 2  # the two boundaries of a BPSK sector are the same line
    sigmas = -NormalDist().inv_cdf(code_rate.max_raw_ber * modulation.bits / neighbours)
    return 10 * math.log10((sigmas / modulation.half_distance) ** 2 / 2)


class LinkAdaptation:
    """One user's link adaptation.

    Of the code rates that the SINR allows, it takes the one with the highest expected goodput.
    The SINR does not show bursts or stale CSI. So each code rate also has a failure rate, which
    counts the payloads that failed although their SINR was about sufficient.
    """

    def __init__(self, modulation: Modulation, payload_length: int) -> None:
        self._modulation = modulation
        self._thresholds_db = [required_sinr_db(modulation, rate) for rate in CODE_RATES]
        self._rates = np.array([code_rate.rate for code_rate in CODE_RATES])
        # A decoder that fails spoils much of its payload. Without a code, a wrong bit costs only
        # its own packet: P(packet whole) = P(payload whole) ** (packet bits / payload bits).
        packet_share = min(8 * TYPICAL_PACKET_BYTES / (payload_length * modulation.bits), 1)
        self._loss_exponents = np.where(self._rates < 1, 1, packet_share)
        self._failure_rates = np.zeros(len(CODE_RATES))
        self.sinr_db = math.nan  # smoothed

    def select(self) -> Mcs:
        num_allowed = 1 + sum(self.sinr_db >= threshold for threshold in self._thresholds_db[1:])
        # A higher rate fails at least as often as any lower one.
        success_rates = 1 - np.maximum.accumulate(self._failure_rates)
        goodputs = self._rates * success_rates**self._loss_exponents
        return Mcs(self._modulation, CODE_RATES[int(goodputs[:num_allowed].argmax())])

    def update(self, sinr_db: float, code_rate: CodeRate | None, crc_ok: bool) -> None:
        """Take the outcome of one payload. `code_rate` is None if its PHY header was lost too."""
        self._failure_rates *= 1 - FAILURE_DECAY
        if code_rate is None:
            self._smooth_sinr(sinr_db)
            return
        index = CODE_RATES.index(code_rate)
        threshold_db = self._thresholds_db[index]
        if crc_ok:
            # A burst may have spoilt only the measurement. A payload that came whole is no reason
            # to fall below its own threshold.
            sinr_db = max(sinr_db, min(threshold_db + 0.1, self.sinr_db))
        self._smooth_sinr(sinr_db)

        if crc_ok:
            self._move_failure_rate(index, towards=0, step=FAILURE_STEP)
        elif sinr_db > threshold_db + SINR_TOLERANCE_DB:
            self._move_failure_rate(index, towards=1, step=UNEXPECTED_FAILURE_STEP)
        elif sinr_db > threshold_db - SINR_TOLERANCE_DB:
            self._move_failure_rate(index, towards=1, step=FAILURE_STEP)

    def _smooth_sinr(self, sinr_db: float) -> None:
        if abs(sinr_db - self.sinr_db) < SINR_TOLERANCE_DB:
            self.sinr_db += SINR_SMOOTHING * (sinr_db - self.sinr_db)
        else:
            self.sinr_db = sinr_db

    def _move_failure_rate(self, index: int, towards: int, step: float) -> None:
        self._failure_rates[index] += step * (towards - self._failure_rates[index])
