"""Finer rounding: tabu search over single steps of the DACs, for one vector."""

import numpy as np

from ...phy.dac import Dac
from ...phy.types import Complex, Real
from .rules import Effort, Rules


def tabu_search(
    x: Complex,
    slopes: Complex,
    edges: Complex,
    deficits: Real,
    limits: Real,
    dac: Dac,
    rules: Rules,
    effort: Effort,
) -> Complex:
    """Lower the squared deficits: take the best step even if it leads uphill, and let it rest.

    A change of x lowers the deficits by Re(edges @ change), and raises the depth by
    Re(slopes^H change). The vector falls short while a deficit exceeds its limit.
    """
    options = dac.steps(x, slopes)
    rise, typical = (slopes.conj()[:, None] * options).real, np.sqrt(np.mean(abs(slopes) ** 2) / 2)
    antennas, which = np.nonzero(
        (options != 0) & (rise >= -effort.recipe.search.shortlist * typical * abs(options))
    )
    steps = options[antennas, which]
    gains = (edges[:, antennas] * steps).real.T

    def cost(deficits: Real) -> Real:
        return (np.maximum(deficits, 0) ** 2).sum(axis=-1)

    taken, free_from = np.zeros(len(steps), bool), np.zeros(len(steps), int)
    best, lowest, short = taken.copy(), cost(deficits), (deficits > limits).any()
    for move in range(effort.moves + rules.rescue_moves):
        free = np.flatnonzero(free_from <= move)
        if not free.size or (move >= (effort.moves or rules.least_moves) and not short):
            break
        chosen = free[cost(deficits - gains[free]).argmin()]
        deficits = deficits - gains[chosen]
        gains[chosen] *= -1
        taken[chosen] ^= True
        pause = rules.tenure + move * 40503 % 65536 * rules.tenure_spread // 65536  # irregular
        free_from[chosen] = move + 1 + pause
        if cost(deficits) < lowest:
            best, lowest, short = taken.copy(), cost(deficits), (deficits > limits).any()
    moved = x.copy()
    np.add.at(moved, antennas[best], steps[best])
    return dac.round(moved)
