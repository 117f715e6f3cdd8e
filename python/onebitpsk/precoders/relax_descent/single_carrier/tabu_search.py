"""Finer rounding on a flat channel: a tabu search over single steps of the DACs.

A deficit is by how much a point's distance from one edge falls short of the sought margin. The
search lowers the sum of the squared deficits.
"""

from typing import NamedTuple

import numpy as np

from ....phy.types import Complex, Real, SymbolIndices
from ..antenna_order import antenna_order
from ..gains import TINY
from .plan import FlatPlan
from .settings import Effort, Settings
from .targets import Targets

FIXED_POINT_ONE = 2**16
GOLDEN_FRACTION = 40503  # 0.618 in that fixed point


class Problem(NamedTuple):
    """One vector. A change of x lowers the deficits by Re(edge_rows @ change)."""

    edge_rows: Complex  # (edges, Nt)
    deficits: Real  # (edges,)
    tolerated: Real  # (edges,): the vector needs rescue while a deficit exceeds this
    gain_gradient: Complex  # (Nt,): a change raises the gain by Re(gain_gradient^H change)


def search_where_needed(
    x: Complex,
    received: Complex,
    targets: Targets,
    indices: SymbolIndices,
    plan: FlatPlan,
    settings: Settings,
) -> None:
    """Improve the levels x (B, T, Nt), which give the points `received`, in place."""
    rule = plan.effort.search
    modulations = settings.modulations
    gains = plan.relative_gains[:, None, :, None]
    # Margins count in planned ones, and those of a very strong user in larger units.
    planned = np.minimum(gains, rule.max_gain)
    distances = plan.amplitudes[:, None] * targets.gain * modulations.half_distance
    normals = planned / (distances[..., None] + TINY) * modulations.normals(indices).conj()
    margins = planned + (normals * (received - targets.nominal_points)[..., None]).real
    sought = planned * np.maximum(rule.sought_margin / np.maximum(gains, 1), rule.kept_surplus)
    deficits = sought - margins
    tolerated = sought * (1 - rule.rescue_below / rule.sought_margin)
    tolerated = np.broadcast_to(tolerated, deficits.shape)

    is_searched = (deficits > tolerated).any(axis=(2, 3)) | (plan.effort.search_moves > 0)
    order = antenna_order(settings.antennas)
    rows = plan.channels.rows[..., order]
    for b, t in np.argwhere(is_searched):
        problem = Problem(
            edge_rows=(normals[b, t, ..., None] * rows[b, :, None]).reshape(-1, settings.antennas),
            deficits=deficits[b, t].ravel(),
            tolerated=tolerated[b, t].ravel(),
            gain_gradient=targets.power_gradient[b, t] @ rows[b].conj(),
        )
        x[b, t, order] = tabu_search(x[b, t, order], problem, plan.effort, settings)


def _cost(deficits: Real) -> Real:
    return (np.maximum(deficits, 0) ** 2).sum(axis=-1)


def _tenure(move: int, settings: Settings) -> int:
    """Return for how many moves the step of this move is tabu.

    An irregular tenure keeps the search out of cycles. The fractional parts of the multiples of the
    golden ratio spread evenly from 0 to 1, and need no random generator.
    """
    fraction = (move * GOLDEN_FRACTION) % FIXED_POINT_ONE
    return settings.tenure + fraction * settings.tenure_spread // FIXED_POINT_ONE


def tabu_search(x: Complex, problem: Problem, effort: Effort, settings: Settings) -> Complex:
    """Take the best step even if it leads uphill, and then forbid its return for a few moves.

    Return the best vector on the way. Only steps that cost little of the gain are tried.
    """
    all_steps = settings.dac.steps(x, problem.gain_gradient)
    gain_changes = (problem.gain_gradient.conj()[:, None] * all_steps).real
    typical_slope = np.sqrt(np.mean(abs(problem.gain_gradient) ** 2) / 2)
    max_losses = effort.search.max_step_cost * typical_slope * abs(all_steps)
    antennas, directions = np.nonzero((all_steps != 0) & (gain_changes >= -max_losses))
    steps = all_steps[antennas, directions]
    effects = (problem.edge_rows[:, antennas] * steps).real.T

    deficits = problem.deficits
    is_taken = np.zeros(len(steps), bool)
    allowed_from = np.zeros(len(steps), int)
    best, best_deficits = is_taken.copy(), deficits
    for move in range(effort.search_moves + settings.rescue_moves):
        allowed = np.flatnonzero(allowed_from <= move)
        needs_rescue = (best_deficits > problem.tolerated).any()
        is_done = move >= (effort.search_moves or settings.min_moves) and not needs_rescue
        if is_done or not allowed.size:
            break
        chosen = allowed[_cost(deficits - effects[allowed]).argmin()]
        deficits = deficits - effects[chosen]
        effects[chosen] *= -1
        is_taken[chosen] ^= True
        allowed_from[chosen] = move + 1 + _tenure(move, settings)
        if _cost(deficits) < _cost(best_deficits):
            best, best_deficits = is_taken.copy(), deficits
    moved = x.copy()
    np.add.at(moved, antennas[best], steps[best])
    return settings.dac.round(moved)
