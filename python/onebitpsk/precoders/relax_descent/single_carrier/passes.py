"""The descent on flat channels in NumPy.

lib/relax_descent/single_carrier does the same in 16-bit integers.
"""

from collections.abc import Callable

import numpy as np

from ....phy.types import Complex, SymbolIndices
from ...levels import transpose
from ..antenna_order import antenna_order
from ..gains import TINY
from ..schedule import Pass, pass_table
from .plan import FlatPlan
from .settings import Settings
from .tabu_search import search_where_needed
from .targets import Targets


def antenna_pass(
    channel: Complex,
    directions: Complex,
    x: Complex,
    error: Complex,
    rule: Pass,
    project: Callable[[Complex], Complex],
) -> None:
    """Set x_n = project(growth x_n + step g_n^H e / g_n^H h_n), antenna by antenna, in place.

    The channel h and the directions g are (B, K, Nt), x is (B, T, Nt), and the error
    e = target - H x is (B, T, K).
    """
    curvatures = np.maximum((directions.conj() * channel).real.sum(axis=1, keepdims=True), TINY)
    downhill = directions.conj() / curvatures
    for n in antenna_order(channel.shape[-1]):
        old = x[..., n, None]
        new = project(rule.growth * old + rule.step * error @ downhill[..., n, None])
        error -= (new - old) * channel[:, None, :, n]
        x[..., n, None] = new


def descend(plan: FlatPlan, settings: Settings, indices: SymbolIndices) -> Complex:
    """Return the levels (B, T, Nt) for indices (B, T, K)."""
    schedule, passes = plan.effort.schedule, plan.effort.passes
    channel, dac = plan.channels.rows, settings.dac
    targets = Targets(plan, settings, indices)
    directions = plan.relaxing_directions if settings.is_whitened else plan.rounding_directions
    x = dac.clip(schedule.start_gain * targets.points @ directions.conj())
    received = x @ transpose(channel)
    error = np.zeros_like(received)
    for number, row in enumerate(pass_table(schedule, passes)):
        rule = Pass(*row)
        is_relaxing = number < passes.relaxing
        target = targets.next(received, error, rule, is_relaxing and settings.is_whitened)
        error = target - received
        if is_relaxing:
            antenna_pass(channel, directions, x, error, rule, dac.clip)
        else:
            antenna_pass(channel, plan.rounding_directions, x, error, rule, dac.round)
        received = target - error
    if plan.effort.search_moves + plan.effort.rescue_moves > 0:
        targets.follow_gain(received)
        search_where_needed(x, received, targets, indices, plan, settings)
    return x
