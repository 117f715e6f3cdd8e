"""The exact maximum of the margin, by branch and bound."""

import numpy as np

from ...phy.level_dac import LevelDac
from ...phy.link import unit_power
from ...phy.modulation import Modulation
from ...phy.types import Complex, Real, SymbolIndices
from ..levels import Run
from ..sectors import constraint_matrix
from .box_limit import solve_box, vector_by_vector

MAX_ANTENNAS = {3: 8, 2: 12}  # by the number of levels
MAX_USERS = 8
NODES_AT_ONCE = 512


def check_size(users: int, antennas: int, *, dac: LevelDac) -> None:
    if antennas > MAX_ANTENNAS[dac.size] or users > MAX_USERS:
        raise ValueError(
            f"method exhaustive cannot finish {users} users x {antennas} antennas. It takes up to "
            f"{MAX_USERS} users and {MAX_ANTENNAS[3]} antennas, or {MAX_ANTENNAS[2]} with "
            "antenna_selection=False. Use relax-descent, or box-limit for a bound."
        )


def _search(matrix: Real, levels: Real) -> Real:
    """The x in levels^(2 Nt) with the greatest min(Lambda x).

    The margin is at most any weighted mean of the constraints, and the open coordinates can add at
    most their absolute entries to that. The box's dual weights give the tightest mean at the root.
    """
    constraints, branches = matrix.shape
    dual = solve_box(matrix)[1]
    dual = dual / dual.sum() if dual.any() else np.full(constraints, 1 / constraints)
    single = np.eye(constraints)
    means = np.vstack([single, (single + dual) / 2, (single + 4 * dual) / 5, dual]) @ matrix
    visit = np.argsort(-np.abs(means[-1]) - 0.25 * np.abs(matrix).mean(axis=0), kind="stable")
    columns = means[:, visit].T
    reach = np.abs(columns).sum(axis=0) - np.cumsum(np.abs(columns), axis=0)
    tolerance = 1e-12 * np.abs(matrix).sum(axis=1).min()

    best_margin, best_path = -np.inf, 0
    # Each entry is a depth, its nodes' sums so far, and their choices as digits of one number.
    stack = [(0, np.zeros((1, len(means))), np.zeros(1, np.int64))]
    while stack:
        depth, sums, paths = stack.pop()
        sums = (sums[:, None] + levels[:, None] * columns[depth]).reshape(-1, len(means))
        paths = (len(levels) * paths[:, None] + np.arange(len(levels))).ravel()
        bounds = (sums + reach[depth]).min(axis=1)
        alive = np.flatnonzero(bounds > best_margin + tolerance)
        alive = alive[np.argsort(-bounds[alive], kind="stable")]
        if depth + 1 < branches:
            for start in reversed(range(0, len(alive), NODES_AT_ONCE)):
                nodes = alive[start : start + NODES_AT_ONCE]
                stack.append((depth + 1, sums[nodes], paths[nodes]))
        elif alive.size:
            best_margin, best_path = bounds[alive[0]], paths[alive[0]]

    x = np.empty(branches)
    x[visit] = levels[np.array(np.unravel_index(best_path, (len(levels),) * branches))]
    return x


def exhaustive(channel: Complex, modulation: Modulation, *, dac: LevelDac) -> Run:
    channel = unit_power(channel)

    def solve(index: int, messages: SymbolIndices) -> Real:
        return _search(constraint_matrix(channel[index], messages, modulation.order), dac.levels)

    return vector_by_vector(channel, solve)
