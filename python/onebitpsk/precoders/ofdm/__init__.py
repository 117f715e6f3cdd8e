"""relax-descent with OFDM.

A method's OFDM form is a function of one channel (S, K, Nt), the modulation, the grid and the flat
form's options. It returns a function from messages (T, S, K) to levels (T, N, Nt).
"""

import numpy as np

from ...phy.dac import Dac
from ...phy.link import single_precision
from ...phy.modulation import Modulation
from ...phy.ofdm import Ofdm
from ...phy.types import Array, Complex, Real
from ..levels import Run
from ..native import Kernel, extension
from ..plan import (
    GIVE_UP_DB,
    TINY,
    GainDb,
    Sharing,
    depth_for,
    gain_factors,
    rounding_loading,
    user_gains,
)
from .band import Band, NativeBand, Plan
from .rules import LOWERED, effort_for, margin_width, tier_for
from .survey import spatial_load, survey


def _band(channel: Complex, grid: Ofdm, kernel: Kernel | None) -> Band:
    whole = single_precision(channel.reshape(1, -1, channel.shape[-1])).reshape(channel.shape)
    return NativeBand(whole, grid, kernel) if kernel else Band(whole, grid)


def relax_descent(
    channel: Complex,
    modulation: Modulation,
    grid: Ofdm,
    *,
    iterations: int | None = None,
    passes: int | None = None,
    give_up_db: float = GIVE_UP_DB,
    gain_db: GainDb = 0.0,
    dac: Dac,
    kernel: Kernel | None = None,
) -> Run:
    band = _band(channel, grid, kernel if kernel and dac.kind in extension().dacs else None)
    found, (_, users, antennas) = survey(band, modulation, give_up_db), channel.shape
    costs = found.costs.sum(axis=0)
    crowding = costs / ((found.goals**2).sum(axis=0) + TINY)

    def goals_with(sharing: Sharing) -> Real:
        shared = found._replace(goals=found.goals * user_gains(costs, crowding, sharing))
        antenna_powers, variation = spatial_load(band, shared)
        depth = depth_for(shared.costs.sum() / grid.fft_length, variation, antenna_powers, sharing)
        return depth * shared.goals

    usual = tier_for(modulation, np.inf)[0]
    goals = goals_with(usual.sharing.for_dac(dac))
    recipe, relaxing, rounding = tier_for(
        modulation, margin_width(goals, antennas, modulation, dac)
    )
    if recipe is not usual:
        goals = goals_with(recipe.sharing.for_dac(dac))
    factors = gain_factors(gain_db, users)
    if (factors < max(factors.max(), 1)).any():
        # Growth drives the points outwards, and only more passes hold them at a lower gain.
        relaxing, rounding = max(relaxing, LOWERED[0]), max(rounding, LOWERED[1])
    drive = min(float(np.mean(factors**2)), 1)
    goals = goals * factors
    loadings = np.stack([found.loading, found.loading + rounding_loading(goals, recipe.sharing)])
    relaxing = relaxing if iterations is None else iterations
    effort = effort_for(recipe, relaxing, passes or rounding, dac, drive)
    return band.follow(Plan(goals, loadings, effort), modulation, dac)


def given_up(
    channel: Complex,
    modulation: Modulation,
    grid: Ofdm,
    *,
    give_up_db: float = GIVE_UP_DB,
    kernel: Kernel | None = None,
) -> Array:
    """(K,): the users whom it serves on no subcarrier."""
    return ~survey(_band(channel, grid, kernel), modulation, give_up_db).goals.any(axis=0)
