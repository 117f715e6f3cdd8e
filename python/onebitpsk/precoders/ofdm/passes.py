"""The antenna passes with OFDM: each step acts on an antenna's whole symbol.

On each subcarrier they see the rows A and the errors through W, where W^H W is the inverse of
A A^H + loading. So the pull (W A)^H W e is the same for a weak user or subcarrier as for a strong.
"""

import numpy as np

from ...phy.dac import Dac
from ...phy.modulation import Modulation
from ...phy.ofdm import Ofdm, to_subcarriers, to_time
from ...phy.types import Complex, Real, SymbolIndices
from ..plan import TINY, antenna_turns
from .rules import Effort


def _times(matrices: Complex, vectors: Complex) -> Complex:
    return (matrices @ vectors[..., None])[..., 0]


def _slide(
    slides: Complex,
    error: Complex,
    columns: Complex,
    share: float,
    messages: SymbolIndices,
    modulation: Modulation,
) -> None:
    """Move the points one by one within their regions to lower the error, in place."""
    for k, column in enumerate(np.moveaxis(columns, -1, 0)):
        force = (column.conj() * error).sum(axis=-1) / ((abs(column) ** 2).sum(axis=-1) + TINY)
        move = share * (modulation.slide(slides[..., k] - force, messages[..., k]) - slides[..., k])
        slides[..., k] += move
        error += move[..., None] * column


def descend(
    messages: SymbolIndices,
    rows: Complex,
    whiteners: list[Complex],
    goals: Real,
    effort: Effort,
    modulation: Modulation,
    dac: Dac,
    grid: Ofdm,
) -> Complex:
    """messages is (T, S, K), and rows (S, K, Nt). There is a W for each kind of pass."""
    basis, columns = whiteners[0] @ rows, whiteners[0] * goals[:, None]
    error = _times(columns, modulation.points[messages])
    slides, lag = np.zeros_like(error), np.zeros_like(error)
    _slide(slides, error, columns, effort.start_share, messages, modulation)
    x = dac.clip(effort.start * to_time(grid, _times(basis.conj().swapaxes(1, 2), error)))
    error -= _times(basis, to_subcarriers(grid, x))

    for index, rule in enumerate(effort.relaxing + effort.rounding):
        memory = rule.memory * (index > 0)
        error, lag = error - lag + memory * error, memory * error
        if index == len(effort.relaxing):
            passage = whiteners[1] @ np.linalg.inv(whiteners[0])
            error, lag = _times(passage, error), _times(passage, lag)
            basis, columns = whiteners[1] @ rows, whiteners[1] * goals[:, None]
        _slide(slides, error, columns, rule.share, messages, modulation)
        project = dac.clip if index < len(effort.relaxing) else dac.round
        powers = (abs(basis) ** 2).sum(axis=1).mean(axis=0)
        reach = (powers > 1e-12 * powers.max()) / (powers + TINY)
        for n in antenna_turns(rows.shape[-1]):
            pull = to_time(grid, (error * basis[..., n].conj()).sum(axis=-1, keepdims=True))
            level = project(rule.growth * x[..., n, None] + rule.step * reach[n] * pull)
            error -= basis[..., n] * to_subcarriers(grid, level - x[..., n, None])
            x[..., n, None] = level
    return x
