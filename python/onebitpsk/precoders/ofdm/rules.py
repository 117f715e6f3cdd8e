"""Every constant of relax-descent with OFDM."""

from typing import NamedTuple

import numpy as np

from ...phy.dac import Dac
from ...phy.modulation import Modulation
from ...phy.ofdm import Ofdm
from ..relax_descent.rules import Pass, Ramp, margin_in_steps

RELAXING = Ramp(Pass(0.82, 1.63, 0, 0.98, 0.91), Pass(1.57, 1.21, 0, 1.05, 0.91), 0.5)
ROUNDING = Ramp(Pass(1.28, 1.045, 0, 0.66, 1), Pass(1.59, 1.045, 0, 0.07, 1), 0.7)
GROWTH_A_STEP = 0.28  # wider DAC steps call for more of the entries at the rim
# From so many DAC steps in the margin that zero-forcing gives: relaxing and rounding passes.
EFFORTS = (12, 2, 2), (8, 3, 2), (0, 6, 3)
CROWDED = 1.5  # users who raise each other's cost by this factor get the most passes


class Rules(NamedTuple):
    relaxing: tuple[Pass, ...]
    rounding: tuple[Pass, ...]
    backoff: float  # the depth, against zero-forcing at full mean power
    start: float = 1.9  # the size of the zero-forcing that is clipped first
    weight_power: float = 0.5  # the passes weigh a user by this power of amplitude over gain


def make_rules(
    size: tuple[int, int],
    modulation: Modulation,
    dac: Dac,
    grid: Ofdm,
    crowding: float,
    iterations: int | None,
    passes: int | None,
) -> Rules:
    steps = margin_in_steps(size, modulation, dac) * np.sqrt(grid.fft_length / grid.occupied)
    steps *= crowding < CROWDED
    relaxing, rounding = next(counts for least, *counts in EFFORTS if steps >= least)
    ramp = RELAXING.passes(relaxing if iterations is None else iterations)
    more = GROWTH_A_STEP * (dac.spacing - 1)
    return Rules(
        tuple(rule._replace(growth=rule.growth + more) for rule in ramp),
        ROUNDING.passes(passes or rounding),
        0.617 * dac.reach * (modulation.bits / 4) ** -0.08,
    )
