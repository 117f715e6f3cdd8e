"""Every constant of relax-descent with OFDM."""

from typing import NamedTuple

import numpy as np

from ...phy.dac import Dac
from ...phy.modulation import Modulation
from ...phy.ofdm import Ofdm
from ..relax_descent.rules import Pass, Ramp, margin_in_steps

RELAXING = Ramp(Pass(0.7, 1.42, 0, 1.12, 0.94), Pass(1.69, 1.27, 0, 1.07, 0.94), 0.5)
ROUNDING = Ramp(Pass(1.32, 1.06, 0, 0.6, 1), Pass(1.63, 1.06, 0, 0.08, 1), 0.7)
GROWTH_A_STEP = 0.2  # wider DAC steps call for more of the entries at the rim
# From so many DAC steps in the margin that zero-forcing gives: relaxing and rounding passes.
EFFORTS = (12, 3, 2), (8, 4, 2), (0, 6, 3)


class Rules(NamedTuple):
    relaxing: tuple[Pass, ...]
    rounding: tuple[Pass, ...]
    backoff: float  # the depth, against zero-forcing at full mean power
    start: float = 1.85  # the size of the zero-forcing that is clipped first
    weight_power: float = 0.5  # the passes weigh a user by this power of amplitude over gain


def make_rules(
    size: tuple[int, int],
    modulation: Modulation,
    dac: Dac,
    grid: Ofdm,
    iterations: int | None,
    passes: int | None,
) -> Rules:
    steps = margin_in_steps(size, modulation, dac) * np.sqrt(grid.fft_length / grid.occupied)
    relaxing, rounding = next(counts for least, *counts in EFFORTS if steps >= least)
    ramp = RELAXING.passes(relaxing if iterations is None else iterations)
    more = GROWTH_A_STEP * (dac.spacing - 1)
    return Rules(
        tuple(rule._replace(growth=rule.growth + more) for rule in ramp),
        ROUNDING.passes(passes or rounding),
        0.61 * dac.reach * (modulation.bits / 4) ** -0.08,
    )
