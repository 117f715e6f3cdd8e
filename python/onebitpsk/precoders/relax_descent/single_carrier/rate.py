"""The gains of the objective "rate" on flat channels."""

import numpy as np

from ....phy.types import Complex
from ..gains import TINY
from ..rate import RateGain, rate_gain
from .channel import divide_or_zero
from .plan import make_plans
from .settings import Settings

# No array reaches an I or Q this large, against the root of its antennas, on a row of unit length.
# Aiming still further would gain nothing, and would overflow the kernel's integers.
MAX_TARGET = 1.5


def flat_rate_gains(channels: Complex, settings: Settings, noise_power: float) -> RateGain:
    """Return the gain for each of the channels (B, K, Nt). `settings` must be without gain_db."""
    modulations = settings.modulations
    scales, is_whitened = np.empty(len(channels)), np.empty(len(channels), bool)
    peaks = np.array([own.points.real.max() for own in modulations.each])
    peaks = peaks * np.sqrt(modulations.energies)
    for is_chosen, plan in make_plans(channels, settings):
        amplitudes = plan.common_gain[:, None] * plan.amplitudes
        gains = amplitudes * np.linalg.norm(channels[is_chosen].astype(complex), axis=-1)
        noise = divide_or_zero(2 * settings.antennas * noise_power, gains**2).sum(axis=-1)
        wanted, is_whitened[is_chosen] = rate_gain(
            plan.channels.rows[:, None],
            amplitudes[:, None],
            settings.regularisation,
            noise,
            plan.variation * modulations.needs_gain,  # all points of PSK have the same energy
            1.0,
            modulations,
            settings.dac,
        )
        most = MAX_TARGET * np.sqrt(settings.antennas) / ((amplitudes * peaks).max(axis=-1) + TINY)
        scales[is_chosen] = np.minimum(wanted, most)
    return RateGain(scales, is_whitened)
