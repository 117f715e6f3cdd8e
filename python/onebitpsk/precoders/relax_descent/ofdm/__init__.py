"""relax-descent with OFDM.

constants.py    a schedule for each DAC, and the rule for the gains
channel.py      the subcarriers' matrices
plan.py         whom to serve, and at which gain
gain_probe.py   corrects that gain by a measurement
rate.py         the gain and the unwhitened passes of the objective "rate"
effort.py       how many passes a symbol gets
descent.py      runs the kernel or passes.py, and judges the errors
passes.py       the passes over the antennas
"""

from collections.abc import Callable
from functools import partial

from ....phy.dac import Dac
from ....phy.ofdm import Ofdm
from ....phy.types import Array, Complex, Real, SymbolIndices
from ....phy.user_modulations import UserModulations
from ...gain_offsets import GainDb, gain_offsets
from ...levels import Run
from ...native import Kernel, KernelRun
from ..kernel_tables import kernel_for
from ..rate import noise_for
from ..schedule import Passes
from ..served_users import GIVE_UP_DB
from .channel import WidebandChannel
from .constants import gain_rule_for, schedule_for
from .descent import Descent
from .effort import attempts_with_options, default_attempts, precode_until_good
from .gain_probe import measure_gain_scale, needs_probing
from .plan import Plan, make_plan, served_rows
from .rate import RATE_PASSES, RATE_SCHEDULE, wideband_rate_gain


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
    objective: str = "margin",
    snr_db: float | None = None,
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
    rate_scale, is_whitened = 0.0, True
    if (noise_power := noise_for(objective, snr_db)) is not None:
        rate_scale, is_whitened = wideband_rate_gain(channel, plan, modulations, dac, noise_power)
    if is_whitened:
        fill = _usual_descent(
            channel, plan, offsets, rate_scale, modulations, dac, iterations, passes
        )
    else:
        raised_plan = plan.scaled(rate_scale * offsets)
        descent = Descent(channel, raised_plan, modulations, dac, RATE_SCHEDULE, is_whitened=False)
        attempt = RATE_PASSES.overridden(iterations, passes)
        fill = partial(precode_until_good, descent, [attempt], 1.0)
    run = KernelRun(fill, lambda shape: (shape[0], grid.fft_length, antennas))
    # The driver cuts the batches of anything but a kernel into parts that fit the cache.
    return run if channel.native else run.__call__


def _usual_descent(
    channel: WidebandChannel,
    plan: Plan,
    offsets: Real,
    least_scale: float,
    modulations: UserModulations,
    dac: Dac,
    iterations: int | None,
    passes: int | None,
) -> Callable[[SymbolIndices, Complex], None]:
    """The planned gains are multiplied by `offsets`, and by `least_scale` or more."""
    grid, antennas = channel.grid, channel.matrices.shape[-1]
    is_probed = needs_probing(channel, plan, modulations)

    def descent_for(own_plan: Plan) -> Descent:
        return Descent(channel, own_plan, modulations, dac, schedule_for(dac, grid))

    def attempts_for(own_plan: Plan) -> list[Passes]:
        defaults = default_attempts(own_plan, antennas, modulations, dac, grid, is_probed)
        return attempts_with_options(defaults, iterations, passes)

    moved_plan = plan.scaled(offsets)
    descent = descent_for(moved_plan)
    attempts = attempts_for(moved_plan)
    scale = 1.0
    if is_probed:
        # gain_db moves the gain that was measured, so the probes must not see it.
        probed = descent if (offsets == 1).all() else descent_for(plan)
        scale = measure_gain_scale(probed, plan, attempts_for(plan)[0], modulations, grid)
    if least_scale > scale:  # errors are then meant to stay, and further attempts would be wasted
        return partial(precode_until_good, descent, attempts[:1], least_scale)
    return partial(precode_until_good, descent, attempts, scale)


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
