"""The greatest margin that continuous amplitudes reach under the same per-antenna limit."""

from collections.abc import Callable

import numpy as np

from ..phy.libraries import numpy_mismatch_explained
from ..phy.link import unit_power
from ..phy.modulation import Modulation
from ..phy.types import Complex, Messages, Real, from_parts
from .levels import Run
from .sectors import constraint_matrix


def solve_box(matrix: Real) -> tuple[Real, Real]:
    """Maximise min(Lambda x) over the box. Returns x and the constraints' dual weights."""
    with numpy_mismatch_explained("SciPy"):
        from scipy.optimize import linprog  # noqa: PLC0415 (slow to load)

    constraints, branches = matrix.shape
    # The solver's tolerances are absolute, and the weakest user sets the margin's scale.
    sizes = np.abs(matrix).max(axis=1)
    sizes[sizes == 0] = 1
    result = linprog(
        np.append(np.zeros(branches), -1),
        A_ub=np.column_stack([-matrix / sizes[:, None], sizes.min() / sizes]),
        b_ub=np.zeros(constraints),
        bounds=[(-1, 1)] * branches + [(None, None)],
        method="highs",
        options={"presolve": False},
    )
    if not result.success:
        raise ArithmeticError(f"the linear programme for the box limit failed: {result.message}")
    return np.clip(result.x[:-1], -1, 1), np.maximum(-result.ineqlin.marginals, 0) / sizes


def vector_by_vector(
    channel: Complex, modulation: Modulation, solve: Callable[[Real], Real]
) -> Run:
    """A method that finds each x from its own Lambda."""
    channel = unit_power(channel)

    def run(messages: Messages) -> Complex:
        x = np.empty((*messages.shape[:2], 2 * channel.shape[-1]))
        for index in np.ndindex(messages.shape[:2]):
            x[index] = solve(
                constraint_matrix(channel[index[0]], messages[index], modulation.order)
            )
        return from_parts(x)

    return run


def box_limit(channel: Complex, modulation: Modulation) -> Run:
    """Its margin bounds that of every one-bit vector. Not a one-bit signal."""
    return vector_by_vector(channel, modulation, lambda matrix: solve_box(matrix)[0])
