"""relax-descent on a flat channel.

constants.py     what was found by search
settings.py      the constants and the options, for one size of link
channel.py       whom to serve, and whether the users are spatially correlated
plan.py          the gains, and the antennas' directions
gain_probe.py    lowers a QAM gain that the hardest vectors do not reach
rate.py          the gains of the objective "rate"
descent.py       runs the kernel, or the next five files
targets.py       the points that a pass aims at
passes.py        the passes over the antennas
tabu_search.py   finer rounding
moves.py         the moves that the search may make on a vector
pairs.py         the pairs of steps that nearly cancel
table.py         precodes each possible vector only once, if there are few
"""

from dataclasses import replace

import numpy as np

from ....phy.dac import Dac
from ....phy.link import single_precision
from ....phy.types import Array, Complex, SymbolIndices
from ....phy.user_modulations import UserModulations
from ...gain_offsets import GainDb
from ...levels import Run
from ...native import Kernel, KernelRun
from ..kernel_tables import kernel_for
from ..rate import noise_for
from ..served_users import GIVE_UP_DB
from .channel import analyse
from .descent import make_descent
from .gain_probe import measure_gain_scales
from .rate import flat_rate_gains
from .settings import Options, Settings, make_settings, without_rescue, without_whitening
from .table import tabulated


def relax_descent(
    channels: Complex,
    modulations: UserModulations,
    *,
    iterations: int | None = None,
    passes: int | None = None,
    rescue_passes: int = 12,
    search_moves: int | None = None,
    give_up_db: float = GIVE_UP_DB,
    gain_db: GainDb = 0.0,
    equal_margins: bool = False,
    objective: str = "margin",
    snr_db: float | None = None,
    dac: Dac,
    kernel: Kernel | None = None,
) -> Run:
    count, _, antennas = channels.shape
    channels = single_precision(channels)
    kernel = kernel_for(dac, kernel)
    options = Options(
        iterations, passes, rescue_passes, search_moves, give_up_db, gain_db, equal_margins
    )
    settings = make_settings(modulations, antennas, dac, options)
    noise_power = noise_for(objective, snr_db)
    if noise_power is None:
        scales = measure_gain_scales(channels, modulations, dac, options, kernel)
        run = make_descent(channels, scales, settings, kernel)
    else:
        run = _rate_descent(channels, noise_power, settings, options, kernel)
    if isinstance(run, KernelRun):
        return tabulated(run, count, antennas, modulations.orders)
    return run


def _rate_descent(
    channels: Complex, noise_power: float, settings: Settings, options: Options, kernel: Kernel | None
) -> Run:
    """Each channel gets the passes that suit its SINR."""
    modulations, antennas, dac = settings.modulations, settings.antennas, settings.dac
    unmoved = make_settings(modulations, antennas, dac, options._replace(gain_db=0.0))
    scales, is_whitened = flat_rate_gains(channels, unmoved, noise_power)
    least_scales = np.zeros(len(channels))
    least_scales[is_whitened] = measure_gain_scales(
        channels[is_whitened], modulations, dac, options, kernel
    )
    is_raised = (scales > least_scales) & modulations.needs_gain
    scales = np.maximum(scales, least_scales)
    groups = (
        (~is_whitened, without_whitening(settings, options)),
        (is_whitened & is_raised, without_rescue(settings)),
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


def dropped_users(
    channels: Complex, modulations: UserModulations, *, give_up_db: float = GIVE_UP_DB, dac: Dac
) -> Array:
    """Return (B, K): the users that the plan drops, or would drop but for its regularisation."""
    options = Options(None, None, 0, 0, give_up_db, 0)
    settings = make_settings(modulations, channels.shape[-1], dac, options)
    return analyse(channels, replace(settings, regularisation=1e-6)).row_lengths == 0
