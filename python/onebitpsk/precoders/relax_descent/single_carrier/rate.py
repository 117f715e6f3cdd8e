"""The objective "rate" on flat channels."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ....phy.types import Complex, SymbolIndices
from ...levels import Run
from ...native import Kernel
from ..gains import TINY
from ..rate import RateGain, rate_gain
from .channel import divide_or_zero
from .constants import RATE_PASSES, RATE_SCHEDULE
from .descent import make_descent
from .effort import Options
from .gain_probe import measure_gain_scales
from .plan import make_plans
from .settings import Settings, make_settings

# No array reaches an I or Q this large, against the root of its antennas, on a row of unit length.
# Aiming still further would gain nothing, and would overflow the kernel's integers.
MAX_TARGET = 1.5


def make_rate_descent(
    channels: Complex,
    noise_power: float,
    settings: Settings,
    options: Options,
    kernel: Kernel | None,
) -> Run:
    """Return the precoder for channels (B, K, Nt). Each gets the passes that suit its SINR."""
    modulations, antennas, dac = settings.modulations, settings.antennas, settings.dac
    without_gain_db = make_settings(modulations, antennas, dac, options._replace(gain_db=0.0))
    scales, is_whitened = _rate_gains(channels, without_gain_db, noise_power)
    least_scales = np.zeros(len(channels))
    least_scales[is_whitened] = measure_gain_scales(
        channels[is_whitened], modulations, dac, options, kernel
    )
    is_raised = (scales > least_scales) & modulations.needs_gain
    scales = np.maximum(scales, least_scales)
    groups = (
        (~is_whitened, _without_whitening(settings, options)),
        (is_whitened & is_raised, _without_rescue(settings)),
        (is_whitened & ~is_raised, settings),
    )
    runs = [
        (is_chosen, make_descent(channels[is_chosen], scales[is_chosen], own, kernel))
        for is_chosen, own in groups
        if is_chosen.any()
    ]
    if len(runs) == 1:
        return runs[0][1]

    def run(indices: SymbolIndices) -> Complex:
        x = np.empty((*indices.shape[:2], antennas), np.complex64)
        for is_chosen, own_run in runs:
            x[is_chosen] = own_run(indices[is_chosen])
        return x

    return run


def _rate_gains(channels: Complex, settings: Settings, noise_power: float) -> RateGain:
    """Return the gain for each of the channels (B, K, Nt). `settings` must be without gain_db."""
    modulations = settings.modulations
    scales, is_whitened = np.empty(len(channels)), np.empty(len(channels), bool)
    peaks = np.array([own.points.real.max() for own in modulations.each])
    peaks = peaks * np.sqrt(modulations.energies)
    for is_chosen, plan in make_plans(channels, settings):
        amplitudes = plan.common_gain[:, None] * plan.amplitudes
        gains = amplitudes * np.linalg.norm(channels[is_chosen].astype(complex), axis=-1)
        inverse_powers = divide_or_zero(np.ones_like(gains), gains**2)
        noise = 2 * settings.antennas * noise_power * inverse_powers.sum(axis=-1)
        wanted, is_whitened[is_chosen] = rate_gain(
            plan.channels.rows[:, None],
            amplitudes[:, None],
            settings.regularisation,
            noise,
            plan.variation * modulations.needs_gain,  # all points of PSK have the same energy
            occupancy=1.0,
            modulations=modulations,
            dac=settings.dac,
        )
        most = MAX_TARGET * np.sqrt(settings.antennas) / ((amplitudes * peaks).max(axis=-1) + TINY)
        scales[is_chosen] = np.minimum(wanted, most)
    return RateGain(scales, is_whitened)


@lru_cache(maxsize=64)
def _without_rescue(settings: Settings) -> Settings:
    """Return the settings for a gain that many vectors are not meant to reach."""
    usual, correlated = (effort._replace(rescue_moves=0) for effort in settings.efforts)
    return replace(settings, efforts=(usual, correlated))


@lru_cache(maxsize=64)
def _without_whitening(settings: Settings, options: Options) -> Settings:
    """Return the settings for a low SINR, where noise hides what a search would gain."""
    effort = settings.efforts[0]._replace(
        schedule=RATE_SCHEDULE,
        zero_forcing_share=0.0,
        passes=RATE_PASSES.overridden(options.iterations, options.passes),
        search_moves=0,
        rescue_moves=0,
    )
    correlated = effort._replace(gain_rule=settings.efforts[1].gain_rule)
    return replace(
        settings,
        efforts=(effort, correlated),
        is_gain_fixed=True,
        is_whitened=False,
        unequal_from=0.5,  # so that every channel gets the regularised directions
    )
