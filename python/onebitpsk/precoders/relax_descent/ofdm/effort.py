"""How many passes an OFDM symbol gets: more and more, until its measured error is small.

Each attempt starts afresh, and each symbol is judged by itself. So a symbol's levels do not depend
on the others in its batch.
"""

import math

import numpy as np

from ....phy.dac import Dac
from ....phy.ofdm import Ofdm
from ....phy.types import Complex, SymbolIndices
from ....phy.user_modulations import UserModulations
from ..schedule import Passes
from .descent import Descent
from .plan import Plan

MIN_PASSES = 3
MAX_PASSES = 64
PASSES_FACTOR = 3  # from one attempt to the next
PASSES_PER_ROUNDING = 3  # one pass in so many is a rounding one
MAX_ROUNDING_PASSES = MAX_PASSES // PASSES_PER_ROUNDING

# These errors are powers against that of the noise, as `Descent.run` returns them.
SMALL_ERROR = 0.3  # a symbol with no more is finished
HOPELESS_ERROR = 4  # no effort would bring a larger one below the noise
MIN_PROGRESS = 0.85  # a symbol goes on only if its error has fallen to this share of the last one

# The first attempt has as many passes as the greatest of these power laws says. Each is a factor
# and an exponent.
PASSES_AGAINST_CLIPPING = 1.34, -0.68  # of the densest constellation's half distance, in DAC steps
PASSES_AGAINST_ROUNDING = (5.9, -0.6), (9.2, -1.4)  # of `_margin_width`
SMALL_ARRAY = 32  # with fewer antennas, a pass achieves less
# Empty subcarriers take up errors. With less than this share of them the passes grow in proportion.
ROOMY_GRID = 0.41
MAX_FULL_GRID_FACTOR = 3


def _margin_width(plan: Plan, antennas: int, half_distance: float, dac: Dac) -> float:
    """Return the narrower margins, against the quantisation noise of as many antennas as users."""
    row_powers = plan.amplitudes[plan.amplitudes > 0] ** -2.0
    if not row_powers.size:
        return math.inf
    noise = math.sqrt(np.mean(row_powers**2)) * len(plan.gains) / antennas
    noise *= max(dac.spacing, 1) ** 2  # finer steps do not make the passes converge sooner
    noise *= math.sqrt(max(SMALL_ARRAY / antennas, 1))
    return half_distance / math.sqrt(noise)


def _power_law(law: tuple[float, float], value: float) -> float:
    factor, exponent = law
    return float(factor * value**exponent)


def split_passes(total: int) -> Passes:
    rounding = 1 if total == MIN_PASSES else max(total // PASSES_PER_ROUNDING, 2)
    return Passes(total - rounding, rounding)


def default_attempts(
    plan: Plan, antennas: int, modulations: UserModulations, dac: Dac, grid: Ofdm, is_probed: bool
) -> list[Passes]:
    """Return the attempts that a symbol may get. Narrow margins skip the shortest ones.

    A channel that needs probes for its gain converges more slowly, and gets one more pass.
    """
    width = _margin_width(plan, antennas, modulations.half_distance, dac)
    shortfall = max(ROOMY_GRID / (1 - grid.occupied / grid.fft_length), 1)
    grid_factor = min(shortfall, MAX_FULL_GRID_FACTOR)
    coarseness = max(dac.spacing, 1)
    smallness = max(SMALL_ARRAY / antennas, 1)
    distance = modulations.densest.half_distance / (coarseness * smallness)
    needed = max(
        _power_law(PASSES_AGAINST_CLIPPING, distance),
        *(_power_law(law, max(width, 1e-3)) for law in PASSES_AGAINST_ROUNDING),
    )
    first = math.ceil(grid_factor * needed) + is_probed
    totals = [min(max(first, MIN_PASSES), MAX_PASSES // PASSES_FACTOR)]
    while 1.5 * totals[-1] <= MAX_PASSES:  # a smaller rise would not pay
        totals.append(min(PASSES_FACTOR * totals[-1], MAX_PASSES))
    return [split_passes(total) for total in totals]


def attempts_with_options(
    defaults: list[Passes], iterations: int | None, passes: int | None
) -> list[Passes]:
    """A given number of relaxing passes leaves a single attempt, whose time is constant."""
    if iterations is None:
        return [attempt.overridden(None, passes) for attempt in defaults]
    rounding = min(max(iterations // (PASSES_PER_ROUNDING - 1), 2), MAX_ROUNDING_PASSES)
    return [Passes(iterations, passes or rounding)]


def precode_until_good(
    descent: Descent, attempts: list[Passes], scale: float, indices: SymbolIndices, out: Complex
) -> None:
    """Write the levels of each symbol's best attempt to `out`, as `Descent.run` does."""
    scales = np.full(len(indices), scale)
    errors = descent.run(indices, scales, attempts[0], out)
    unfinished = np.flatnonzero((errors > SMALL_ERROR) & (errors < HOPELESS_ERROR))
    for passes in attempts[1:]:
        if not unfinished.size:
            break
        levels = descent.empty_levels(len(unfinished))
        old_errors = errors[unfinished]
        new_errors = descent.run(indices[unfinished], scales[unfinished], passes, levels)
        is_better = new_errors < old_errors
        out[unfinished[is_better], -levels.shape[1] :] = levels[is_better]
        errors[unfinished] = new_errors
        is_falling = new_errors < MIN_PROGRESS * old_errors
        unfinished = unfinished[is_falling & (new_errors > SMALL_ERROR)]
