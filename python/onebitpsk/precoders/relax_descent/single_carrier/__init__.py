"""relax-descent on a flat channel.

constants.py     what was found by search
effort.py        the constants and the work, fitted to a link and to the options
settings.py      all that the descent knows before it sees the channel
channel.py       whom to serve, and whether the users are spatially correlated
plan.py          the gains, and the antennas' directions
gain_probe.py    lowers a QAM gain that the hardest vectors do not reach
rate.py          the gains and the passes of the objective "rate"
descent.py       runs the kernel, or the next five files
targets.py       the points that a pass aims at
passes.py        the passes over the antennas
tabu_search.py   finer rounding
moves.py         the moves that the search may make on a vector
pairs.py         the pairs of steps that nearly cancel
table.py         precodes each possible vector only once, if there are few
"""

from dataclasses import replace

from ....phy.dac import Dac
from ....phy.link import single_precision
from ....phy.types import Array, Complex
from ....phy.user_modulations import UserModulations
from ...gain_offsets import GainDb
from ...levels import Run
from ...native import Kernel, KernelRun
from ..kernel_tables import kernel_for
from ..rate import noise_for
from ..served_users import GIVE_UP_DB
from .channel import analyse
from .descent import make_descent
from .effort import Options
from .gain_probe import measure_gain_scales
from .rate import make_rate_descent
from .settings import make_settings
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
        run = make_rate_descent(channels, noise_power, settings, options, kernel)
    if isinstance(run, KernelRun):
        return tabulated(run, count, antennas, modulations.orders)
    return run


def dropped_users(
    channels: Complex, modulations: UserModulations, *, give_up_db: float = GIVE_UP_DB, dac: Dac
) -> Array:
    """Return (B, K): the users that the plan drops, or would drop but for its regularisation."""
    options = Options(None, None, 0, 0, give_up_db, 0)
    settings = make_settings(modulations, channels.shape[-1], dac, options)
    return analyse(channels, replace(settings, regularisation=1e-6)).row_lengths == 0
