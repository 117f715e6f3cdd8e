"""Finer rounding on a flat channel: a tabu search over steps of one DAC, or of two at once.

A deficit is by how much a point's distance from one edge falls short of the sought margin. The
search lowers the sum of the squared deficits.
"""

from typing import NamedTuple

import numpy as np

from ....phy.types import Array, Complex, Real, SymbolIndices
from ..antenna_order import antenna_order
from ..gains import TINY
from .channel import divide_or_zero
from .effort import Effort
from .moves import Moves, list_moves
from .pairs import shortest_pairs
from .plan import FlatPlan
from .settings import Settings
from .targets import Targets

FIXED_POINT_ONE = 2**16
GOLDEN_FRACTION = 40503  # 0.618 in that fixed point


class Problem(NamedTuple):
    """One vector. A change of x lowers the deficits by Re(edge_rows @ change)."""

    edge_rows: Complex  # (edges, Nt)
    deficits: Real  # (edges,)
    tolerated: Real  # (edges,): the vector needs rescue while a deficit exceeds this
    gain_gradient: Complex  # (Nt,): a change raises the gain by Re(gain_gradient^H change)
    pairs: Array  # the channel's `shortest_pairs`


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
    weights = divide_or_zero(planned[:, 0, :, 0], plan.amplitudes)
    partners = settings.partners if plan.effort.pairs else 0
    window = settings.partner_window if partners else 0
    for b in np.flatnonzero(is_searched.any(axis=1)):
        pairs = shortest_pairs(weights[b, :, None] * rows[b], partners, window)
        for t in np.flatnonzero(is_searched[b]):
            edge_rows = (normals[b, t, ..., None] * rows[b, :, None]).reshape(-1, len(order))
            problem = Problem(
                edge_rows,
                deficits[b, t].ravel(),
                tolerated[b, t].ravel(),
                gain_gradient=targets.power_gradient[b, t] @ rows[b].conj(),
                pairs=pairs,
            )
            x[b, t, order] = TabuSearch(problem, plan.effort, settings).improve(x[b, t, order])


def _cost(deficits: Real) -> Real:
    return (np.maximum(deficits, 0) ** 2).sum(axis=-1)


def _tenure(turn: int, settings: Settings) -> int:
    """Return for how many turns the move of this turn is tabu.

    An irregular tenure keeps the search out of cycles. The fractional parts of the multiples of the
    golden ratio spread evenly from 0 to 1, and need no random generator.
    """
    fraction = (turn * GOLDEN_FRACTION) % FIXED_POINT_ONE
    return settings.tenure + fraction * settings.tenure_spread // FIXED_POINT_ONE


class TabuSearch:
    """Makes the best move even if it leads uphill, and then forbids its return for a few turns.

    While a move stands, it blocks all others that share a step with it. So the levels stay within
    the DAC's alphabet. That uses the moves up, and so they are listed anew from round to round.
    """

    def __init__(self, problem: Problem, effort: Effort, settings: Settings) -> None:
        self._problem = problem
        self._effort = effort
        self._settings = settings
        self._turn = 0
        self._best_deficits = problem.deficits

    def improve(self, x: Complex) -> Complex:
        """Return the best vector that it meets from the levels x (Nt,) on."""
        problem, dac = self._problem, self._settings.dac
        while True:
            moves = list_moves(x, problem.gain_gradient, problem.pairs, dac, self._effort)
            is_made = self._walk(moves)
            np.add.at(x, moves.antennas[is_made], moves.changes[is_made])
            x = dac.round(x)
            if not is_made.any() or self._is_done():
                return x

    def _is_done(self) -> bool:
        effort = self._effort
        if _cost(self._best_deficits) == 0:
            return True
        if self._turn >= effort.search_moves + effort.rescue_moves:
            return True
        needs_rescue = (self._best_deficits > self._problem.tolerated).any()
        return not needs_rescue and self._turn >= (effort.search_moves or effort.min_moves)

    def _walk(self, moves: Moves) -> Array:
        """Go on until the end of a round that has found a better vector, and return its moves."""
        effects = (self._problem.edge_rows[:, moves.antennas] * moves.changes).real.sum(axis=-1).T
        deficits = self._best_deficits
        is_made = np.zeros(len(effects), bool)
        best = is_made.copy()
        allowed_from = np.zeros(len(effects), int)
        while not self._is_done():
            is_blocked = np.isin(moves.numbers, moves.numbers[is_made]).any(axis=-1) & ~is_made
            allowed = np.flatnonzero((allowed_from <= self._turn) & ~is_blocked)
            if not allowed.size:
                break
            chosen = allowed[_cost(deficits - effects[allowed]).argmin()]
            deficits = deficits - effects[chosen]
            effects[chosen] *= -1
            is_made[chosen] ^= True
            allowed_from[chosen] = self._turn + 1 + _tenure(self._turn, self._settings)
            if _cost(deficits) < _cost(self._best_deficits):
                best, self._best_deficits = is_made.copy(), deficits
            self._turn += 1
            if best.any() and self._turn % self._effort.round_length == 0:
                break
        return best
