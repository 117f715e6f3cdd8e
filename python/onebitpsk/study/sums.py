"""What a sweep adds up over its channel draws. The field names are part of sweep.json."""

from typing import NamedTuple

import numpy as np

from ..phy.dac_filter import SIMULATED_RATE
from ..phy.emissions import POWERS
from ..phy.information import SOFT_SCALES
from ..phy.types import Real
from .settings import Settings


class Sums(NamedTuple):
    """Sums over channel draws of each draw's mean. They add up from task to task."""

    rates: Real  # (curves, SNRs, 2): SER and BER
    squares: Real  # of the same
    shares: Real  # (curves, 2): of infeasible vectors, and of DAC branches that are on
    effort: Real  # (curves, 2): seconds spent precoding, and the vectors made in them
    users: Real  # (curves, SNRs, 2, K): each user's SER and BER
    given_up: Real  # (curves, K)
    distortion: Real  # (curves,): the squared EVM of the noiseless points
    spectra: Real  # (curves, 2, bins): with OFDM, the power at the antennas and at the users
    floors: Real  # (curves,): the share of noiseless points that are wrong
    information: Real  # (curves, SNRs, scales): bits a symbol, for each scale of the soft bits
    information_squares: Real
    filtered_spectrum: Real  # (curves, n): these three are the Emissions after a DAC filter
    filtered_powers: Real
    filtered_channel_powers: Real
    power: Real  # (curves,): the mean power that is sent, over the full power
    timed_out: Real  # (curves,): the number of vectors that reached a time limit
    # Only the first task fills these two in, and only for a user's functions.
    unrepeatable: Real  # (curves,): 1 for a function with a state
    own_dac: Real  # (curves,): the DAC that its levels fit, as own_functions.dac_number gives it

    @classmethod
    def zero(cls, settings: Settings) -> "Sums":
        snrs, users = len(settings.snr_db), settings.users
        bins = settings.ofdm.fft_length if settings.ofdm else 0
        is_filtered = settings.dac_filter is not None
        shapes = {
            "rates": (snrs, 2),
            "squares": (snrs, 2),
            "shares": (2,),
            "effort": (2,),
            "users": (snrs, 2, users),
            "given_up": (users,),
            "spectra": (2, bins),
            "information": (snrs, len(SOFT_SCALES)),
            "information_squares": (snrs, len(SOFT_SCALES)),
            "filtered_spectrum": (SIMULATED_RATE * bins if is_filtered else 0,),
            "filtered_powers": (len(POWERS) if is_filtered else 0,),
            "filtered_channel_powers": (3 if is_filtered else 0,),
        }
        curves = len(settings.curves)
        return cls(*(np.zeros((curves, *shapes.get(name, ()))) for name in cls._fields))

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))
