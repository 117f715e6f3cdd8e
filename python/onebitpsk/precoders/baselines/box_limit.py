"""The greatest margin of continuous amplitudes within the DAC's range, and MSM, which rounds it."""

from collections.abc import Callable

import numpy as np

from ...phy.dac import Dac
from ...phy.draws import probe_indices
from ...phy.level_dac import TWO_LEVELS
from ...phy.libraries import numpy_mismatch_explained
from ...phy.link import unit_power
from ...phy.modulation import Modulation
from ...phy.types import Complex, Real, SymbolIndices, from_parts
from ..levels import Run
from ..sectors import edge_rows

PROBES = 24


def row_sizes(matrix: Real) -> Real:
    """Return what each constraint is to be divided by: its largest entry, or 1 if it has none.

    The solver's tolerances are absolute, and the weakest user sets the margin's scale.
    """
    sizes = np.abs(matrix).max(axis=1)
    return np.where(sizes > 0, sizes, 1)


def solve_box(
    matrix: Real, weights: Real | float = 1, floors: Real | float = 0
) -> tuple[Real, Real]:
    """Maximise t with matrix x >= floors + t weights, over the box. Returns x and the duals."""
    with numpy_mismatch_explained("SciPy"):
        from scipy.optimize import linprog  # noqa: PLC0415 (slow to load)

    branches = matrix.shape[1]
    sizes = row_sizes(matrix)
    result = linprog(
        np.append(np.zeros(branches), -1),
        A_ub=np.column_stack([-matrix / sizes[:, None], weights * sizes.min() / sizes]),
        b_ub=-floors / sizes,
        bounds=[(-1, 1)] * branches + [(None, None)],
        method="highs",
        options={"presolve": False},
    )
    if not result.success:
        raise ArithmeticError(f"the linear programme for the box limit failed: {result.message}")
    return np.clip(result.x[:-1], -1, 1), np.maximum(-result.ineqlin.marginals, 0) / sizes


def vector_by_vector(channel: Complex, solve: Callable[[int, SymbolIndices], Real]) -> Run:
    """A method that finds each x by itself, from its channel's index and its messages."""

    def run(messages: SymbolIndices) -> Complex:
        x = np.empty((*messages.shape[:2], 2 * channel.shape[-1]))
        for index in np.ndindex(messages.shape[:2]):
            x[index] = solve(index[0], messages[index])
        return from_parts(x)

    return run


def _best_gain(greatest: Real, modulation: Modulation) -> float:
    """The gain of fewest errors near a rate of 1e-3, if the greatest gains are normal."""
    z, mean = np.linspace(-4, 4, 81), greatest.mean() + 1e-100
    reached, gains = 1 + greatest.std() / mean * z, np.linspace(0.3, 1, 141)[:, None]
    margins = gains - np.maximum(gains - reached, 0) / modulation.half_distance
    errors = np.exp(-6 * np.maximum(margins, 0) ** 2) @ np.exp(-(z**2) / 2)
    return float(mean * gains[errors.argmin(), 0])


def box_limit(channel: Complex, modulation: Modulation) -> Run:
    """Its margin bounds that of every one-bit vector. Not a one-bit signal.

    Where the users must know their gain, that is chosen from a few fixed messages.
    """
    channel = unit_power(channel)

    def edges(index: int, messages: SymbolIndices) -> tuple[Real, Real]:
        """Rows that give the points' positions along their edges' normals, and those at gain 1."""
        normals = modulation.normals[messages]
        present = (normals != 0).ravel()
        places = (normals.conj() * modulation.points[messages, None]).real.ravel()
        return edge_rows(channel[index], normals)[present], places[present]

    def greatest_gain(index: int, messages: SymbolIndices) -> float:
        rows, places = edges(index, messages)
        reached = rows @ solve_box(rows, places)[0]
        return float((reached / places)[places > 0].min())

    if not modulation.needs_gain:
        return vector_by_vector(channel, lambda *vector: solve_box(edges(*vector)[0])[0])
    probes = probe_indices(PROBES, np.full(channel.shape[1], modulation.order))
    gains = [
        _best_gain(np.array([greatest_gain(index, probe) for probe in probes]), modulation)
        for index in range(len(channel))
    ]

    def solve(index: int, messages: SymbolIndices) -> Real:
        rows, places = edges(index, messages)
        return solve_box(rows, 1, gains[index] * places)[0]

    return vector_by_vector(channel, solve)


def msm(channel: Complex, modulation: Modulation, *, dac: Dac = TWO_LEVELS) -> Run:
    """The maximum safety margin precoder (Jedda et al., 2018): Q of the box limit's solution."""
    relaxed = box_limit(channel, modulation)
    return lambda messages: dac.round(relaxed(messages))
