"""relax-descent with OFDM.

constants.py    a schedule for each DAC, and the rule for the gains
channel.py      the subcarriers' matrices
plan.py         whom to serve, and at which gain
gain_probe.py   corrects that gain by a measurement
effort.py       how many passes a symbol gets
descent.py      runs the kernel or passes.py, and judges the errors
passes.py       the passes over the antennas
"""

from functools import partial

from ....phy.dac import Dac
from ....phy.ofdm import Ofdm
from ....phy.types import Array, Complex
from ....phy.user_modulations import UserModulations
from ...gain_offsets import GainDb, gain_offsets
from ...levels import Run
from ...native import Kernel, KernelRun
from ..kernel_tables import kernel_for
from ..schedule import Passes
from ..served_users import GIVE_UP_DB
from .channel import WidebandChannel
from .constants import gain_rule_for
from .descent import Descent
from .effort import attempts_with_options, default_attempts, precode_until_good
from .gain_probe import measure_gain_scale, needs_probing
from .plan import Plan, make_plan, served_rows


def relax_descent(
    matrices: Complex,
    modulations: UserModulations,
    grid: Ofdm,
    *,
    iterations: int | None = None,
    passes: int | None = None,
    give_up_db: float = GIVE_UP_DB,
    gain_db: GainDb = 0.0,
    equal_margins: bool = False,
    dac: Dac,
    kernel: Kernel | None = None,
) -> Run:
    """Return a function from indices (T, S, K) to levels (T, N, Nt), for matrices (S, K, Nt)."""
    _, users, antennas = matrices.shape
    channel = WidebandChannel(matrices, grid, kernel_for(dac, kernel))
    rule = gain_rule_for(modulations, dac, grid)
    if equal_margins:
        rule = rule.with_equal_margins()
    plan = make_plan(channel, modulations, give_up_db, rule)
    offsets = gain_offsets(gain_db, users)
    moved_plan = plan.scaled(offsets)
    descent = Descent(channel, moved_plan, modulations, dac)
    is_probed = needs_probing(channel, plan, modulations)

    def attempts_for(own_plan: Plan) -> list[Passes]:
        defaults = default_attempts(own_plan, antennas, modulations, dac, grid, is_probed)
        return attempts_with_options(defaults, iterations, passes)

    scale = 1.0
    if is_probed:
        # gain_db moves the gain that was measured, so the probes must not see it.
        probed = descent if (offsets == 1).all() else Descent(channel, plan, modulations, dac)
        scale = measure_gain_scale(probed, plan, attempts_for(plan)[0], modulations, grid)

    fill = partial(precode_until_good, descent, attempts_for(moved_plan), scale)
    run = KernelRun(fill, lambda shape: (shape[0], grid.fft_length, antennas))
    # The driver cuts the batches of anything but a kernel into parts that fit the cache.
    return run if channel.native else run.__call__


def dropped_users(
    matrices: Complex,
    modulations: UserModulations,
    grid: Ofdm,
    *,
    give_up_db: float = GIVE_UP_DB,
    kernel: Kernel | None = None,
) -> Array:
    """Return (K,): the users whom it serves on no subcarrier."""
    channel = WidebandChannel(matrices, grid, kernel)
    return ~served_rows(channel, modulations.half_distance, give_up_db).amplitudes.any(axis=0)
