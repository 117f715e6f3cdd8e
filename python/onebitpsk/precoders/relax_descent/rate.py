"""The objective "rate", for a coded link, where noise outweighs the precoder's errors.

The descent then aims at more gain than it can always reach: about that of the Wiener filter, which
is the linear precoder with the least mean squared error, noise included. At a low SINR it also
leaves the errors almost unwhitened, and so lowers that same mean squared error. As the SINR rises,
the gain backs off, until it meets that of the usual objective.
"""

from typing import NamedTuple

import numpy as np

from ...phy.dac import Dac
from ...phy.link import noise_power
from ...phy.types import Array, Complex, Real
from ...phy.user_modulations import UserModulations
from ..levels import transpose
from .gains import TINY
from .gram import regularised_gram

OBJECTIVES = "margin", "rate"
# Without whitening, R is this many times the mean diagonal of H H^H.
UNWHITENED_REGULARISATION = 4.0
# The usual passes are better from this SINR of the Wiener filter on, or from this margin m.
WHITENED_FROM_SINR = 10 ** (9.2 / 10)
WHITENED_FROM_MARGIN = 2.15
EFFICIENCY = 0.6  # the share of the full power that is left useful by clipping to a square
# Peaks are allowed for by multiplying the power by 1 + HEADROOM v^2 m^1.5. Here v is the standard
# deviation of a sample's power over its mean, and m is the margin in standard deviations of the
# Wiener filter's error.
HEADROOM = 0.32
RAISED_UP_TO_MARGIN = 2.8  # beyond this m, errors are rare, and the usual gain is best


class RateGain(NamedTuple):
    scale: Real  # on the planned gains; with whitening, the usual gain holds if it is higher
    is_whitened: Array


def noise_for(objective: str, snr_db: float | None) -> float | None:
    """Return the noise power that the objective takes into account, if any."""
    if objective == "margin":
        return None
    assert snr_db is not None
    return noise_power(snr_db)


def rate_gain(
    rows: Complex,
    amplitudes: Real,
    least_regularisation: Real | float,
    noise: Real,
    variation: Real | float,
    occupancy: float,
    modulations: UserModulations,
    dac: Dac,
) -> RateGain:
    """Return the gain for each of B channels.

    `rows` (B, S, K, Nt) have unit length, and the plan aims at `amplitudes` (B, S, K) on them.
    The S subcarriers stand for all occupied ones, whose share is `occupancy`. `noise` (B,) is the
    sum over the users of the noise power, against their planned points of unit energy. `variation`
    is that of a sample's power, as `common_gain` takes it.
    """
    antennas = rows.shape[-1]
    budget = 2 * antennas * EFFICIENCY * (dac.reach * np.pi / 4) ** 2 / occupancy
    by_noise = (noise / budget)[:, None, None] * amplitudes**2
    gram = regularised_gram(rows, 0.0)
    regularisation = (least_regularisation + by_noise)[..., None] * np.eye(rows.shape[-2])
    inverse = np.linalg.inv(gram + regularisation)
    rms = amplitudes * np.sqrt(modulations.energies)
    weighted = inverse * rms[..., None, :]
    power_matrix = transpose(weighted).conj() @ gram @ weighted
    power = np.einsum("bskk->bs", power_matrix).real.mean(axis=-1) + TINY

    squared_errors = by_noise * np.einsum("bskk->bsk", inverse).real
    mean_error = squared_errors.sum(axis=(1, 2)) / np.maximum((amplitudes > 0).sum(axis=(1, 2)), 1)
    sinr = np.maximum(1 / (mean_error + TINY) - 1, 0)
    margin = modulations.half_distance * np.sqrt(2 * sinr)
    peak = 1 + HEADROOM * variation**2 * margin**1.5
    is_whitened = (sinr > WHITENED_FROM_SINR) | (margin > WHITENED_FROM_MARGIN)
    scale = np.sqrt(budget / (power * peak)) * (margin < RAISED_UP_TO_MARGIN)
    return RateGain(scale, is_whitened)
