"""The exact maximum of the margin as a mixed-integer linear programme, solved by SciPy's milp."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...phy.level_dac import LevelDac
from ...phy.libraries import install_command, numpy_mismatch_explained
from ...phy.link import unit_power
from ...phy.modulation import Modulation
from ...phy.types import Complex, Real, SymbolIndices, from_parts, parts
from ..levels import Run
from ..sectors import constraint_matrix
from .box_limit import row_sizes, solve_box, vector_by_vector

MIN_SCIPY = 1, 10  # the first release whose milp can be asked to close the gap to its bound
TIME_LIMIT = 10.0  # seconds for one vector
OPTIMAL, TIMED_OUT = 0, 1  # milp's status


def check_scipy(users: int, antennas: int, **options: Any) -> None:
    with numpy_mismatch_explained("SciPy"):
        import scipy  # noqa: PLC0415 (slow to load)

    if tuple(map(int, scipy.__version__.split(".")[:2])) < MIN_SCIPY:
        needed = ".".join(map(str, MIN_SCIPY))
        raise ValueError(
            f"method branch-and-bound needs SciPy {needed} or later, but this is "
            f"{scipy.__version__}. To install it, run: {install_command(f'scipy>={needed}')}"
        )


def timed_out_text(count: float, vectors: float) -> str:
    return (
        f"reached its time limit on {count:.0f} of {vectors:.0f} vectors, which may therefore not "
        "be optimal. Raise its option time_limit, or use fewer antennas or two levels"
    )


def _solve(matrix: Real, dac: LevelDac, time_limit: float) -> tuple[Real, bool]:
    """Maximise t with matrix x >= t. Return the best x found, and whether it is proven optimal.

    The variables are t and whole numbers n, with x = spacing n - 1.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # noqa: PLC0415 (slow to load)

    branches = matrix.shape[1]
    sizes = row_sizes(matrix)[:, None]
    rows = matrix / sizes
    margins = LinearConstraint(
        np.hstack([dac.spacing * rows, -sizes.min() / sizes]), rows.sum(axis=1), np.inf
    )
    result = milp(
        np.append(np.zeros(branches), -1),
        integrality=np.append(np.ones(branches), 0),
        bounds=Bounds([0] * branches + [-np.inf], [dac.size - 1] * branches + [np.inf]),
        constraints=margins,
        options={"time_limit": time_limit, "mip_rel_gap": 0, "presolve": False},
    )
    if result.status not in (OPTIMAL, TIMED_OUT):
        raise ArithmeticError(f"the integer programme of branch-and-bound failed: {result.message}")
    if result.x is None:  # the time was too short to find any vector
        return parts(dac.round(from_parts(solve_box(matrix)[0]))), False
    return dac.spacing * np.round(result.x[:-1]) - 1, result.status == OPTIMAL


def branch_and_bound(
    channel: Complex,
    modulation: Modulation,
    *,
    dac: LevelDac,
    on_time_out: Callable[[], None],
    time_limit: float = TIME_LIMIT,
) -> Run:
    """A vector that reaches the time limit is the best one found, and `on_time_out` is called."""
    channel = unit_power(channel)

    def solve(index: int, messages: SymbolIndices) -> Real:
        matrix = constraint_matrix(channel[index], messages, modulation.order)
        x, is_optimal = _solve(matrix, dac, time_limit)
        if not is_optimal:
            on_time_out()
        return x

    return vector_by_vector(channel, solve)
