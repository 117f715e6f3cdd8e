"""Our method: relax the levels to the DAC's hull, then descend back onto them."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...phy.dac import Dac
from ...phy.link import unit_power
from ...phy.modulation import Modulation
from ...phy.types import Array, Complex, Messages
from ..levels import Run
from ..native import Kernel, extension, point_table
from .descent import descend
from .plan import Plan, make_plan
from .rules import make_rules


@lru_cache(maxsize=32)
def _recipe(size: tuple[int, int], modulation: Modulation, dac: Dac, *counts: Any) -> Any:
    """The rules, as the kernel takes them."""
    rules = make_rules(size, modulation, dac, *counts)
    efforts = [
        (np.array(e.relaxing + e.rounding, np.float32), len(e.relaxing), e.enough)
        for e in rules.efforts
    ]
    constants = vars(rules) | {
        "dac": dac.kind,
        "dac_size": dac.size,
        "edges": modulation.normals.shape[1],
        "clearance": modulation.clearance,
        "fixed_gain": modulation.needs_gain,
    }
    return extension().Recipe(point_table(modulation), efforts, constants)


def _single_precision(channel: Complex) -> Complex:
    """The kernel takes any scale that single precision can hold."""
    if channel.dtype == np.complex64:
        return channel
    peak = np.maximum(abs(channel.real), abs(channel.imag)).max(axis=(1, 2), keepdims=True)
    fits = (peak > 1e-25) & (peak < 1e37)
    return channel if fits.all() else np.where(fits, channel, unit_power(channel))


def relax_descent(
    channel: Complex,
    modulation: Modulation,
    *,
    iterations: int | None = None,
    passes: int | None = None,
    rescue_passes: int = 12,
    search_moves: int | None = None,
    dac: Dac,
    kernel: Kernel | None = None,
) -> Run:
    size = channel.shape[1], channel.shape[2]
    counts = iterations, passes, rescue_passes, search_moves
    if kernel and dac.kind in extension().dacs:
        recipe = _recipe(size, modulation, dac, *counts)
        return kernel.bind("relax_descent", _single_precision(channel), recipe)
    rules = make_rules(size, modulation, dac, *counts)
    plan = make_plan(channel, rules)

    def run(messages: Messages) -> Complex:
        x = np.empty((*messages.shape[:2], size[1]), np.complex128)
        for own, effort in zip((~plan.crowded, plan.crowded), rules.efforts, strict=True):
            if own.any():
                some = Plan(*(field[own] for field in plan))
                x[own] = descend(some, messages[own], modulation, dac, rules, effort)
        return x

    return run


def given_up(channel: Complex, modulation: Modulation, dac: Dac) -> Array:
    """(B, K): the users that the plan leaves out, or would but for its loading."""
    size = channel.shape[1], channel.shape[2]
    rules = replace(make_rules(size, modulation, dac, None, None, 0, 0), loading=1e-6)
    return make_plan(channel, rules).gain == 0
