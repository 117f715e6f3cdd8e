"""Symbol scaling, after Li, Masouros, Liu and Swindlehurst (2018), whose text we lack."""

import numpy as np

from ...phy.level_dac import TWO_LEVELS
from ...phy.link import unit_power
from ...phy.modulation import Modulation
from ...phy.types import Array, Complex, Real, SymbolIndices, from_parts
from ..coordinate_search import coordinate_pass
from ..levels import Run, transpose
from ..sectors import constraint_matrix, edge_normals, margin


def _help_the_weakest(matrix: Real, x: Real, is_open: Array) -> Real:
    """Repeatedly set the open coordinate with the largest entry in the weakest constraint's row.

    matrix is (N, constraints, 2 Nt); x and is_open are (N, 2 Nt).
    """
    x, is_open = x * ~is_open, is_open.copy()
    alpha = np.einsum("nji,ni->nj", matrix, x)
    while (vectors := np.flatnonzero(is_open.any(axis=-1))).size:
        rows = matrix[vectors, alpha[vectors].argmin(axis=-1)]
        chosen = np.where(is_open[vectors], np.abs(rows), -1).argmax(axis=-1)
        signs = np.where(rows[np.arange(len(vectors)), chosen] >= 0, 1.0, -1.0)
        x[vectors, chosen] = signs
        is_open[vectors, chosen] = False
        alpha[vectors] += signs[:, None] * matrix[vectors, :, chosen]
    return x


def symbol_scaling(channel: Complex, modulation: Modulation) -> Run:
    """Fix the coordinates on which all constraints agree, fill the rest in two ways, refine each
    with one pass of sign flips, and keep the one with the larger margin."""
    channel = unit_power(channel)

    def run(messages: SymbolIndices) -> Complex:
        matrix = constraint_matrix(channel[:, None], messages, modulation.order)
        matrix = matrix.reshape(-1, *matrix.shape[2:])
        by_sum = np.where(matrix.sum(axis=1) >= 0, 1.0, -1.0)
        disputed = (matrix > 0).any(axis=1) & (matrix < 0).any(axis=1)
        normals = edge_normals(messages, modulation.order)

        def refine(start: Real) -> tuple[Complex, Real]:
            x = from_parts(start).reshape(*messages.shape[:2], -1)
            x = coordinate_pass(channel, normals, x, TWO_LEVELS.levels)
            return x, margin(normals, x @ transpose(channel))

        first, first_margin = refine(by_sum)
        second, second_margin = refine(_help_the_weakest(matrix, by_sum, disputed))
        return np.where((first_margin >= second_margin)[..., None], first, second)

    return run
