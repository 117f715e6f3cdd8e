"""The paper's view of PSK: how far a point lies inside the two edges of its sector."""

import numpy as np

from ..phy.psk import constellation
from ..phy.types import Complex, Real, SymbolIndices


def edge_normals(messages: SymbolIndices, order: int) -> Complex:
    """The paper's inverse of S, as complex numbers: alpha = Re(conj(normal) r).

    messages is (..., K); returns (..., K, 2), one normal for each edge of the user's sector.
    BPSK has one edge, and returns (..., K, 1).
    """
    symbols = constellation(order)[messages][..., None]
    if order == 2:
        return symbols
    half = np.pi / order
    return symbols * (np.sin(half) + np.array([-1j, 1j]) * np.cos(half)) / np.sin(2 * half)


def coefficients(normals: Complex, received: Complex) -> Real:
    """The paper's alpha for noiseless points (..., K): positive inside the sector."""
    return (normals.conj() * received[..., None]).real


def margin(normals: Complex, received: Complex) -> Real:
    """The least alpha of each vector of points (..., K): positive if it is feasible."""
    return coefficients(normals, received).min(axis=(-2, -1))


def constraint_matrix(channel: Complex, messages: SymbolIndices, order: int) -> Real:
    """The paper's Lambda, so that alpha = Lambda x with x's two parts interleaved.

    channel is (..., K, Nt), messages (..., K); returns (..., 2K, 2Nt), or K rows for BPSK.
    """
    return edge_rows(channel, edge_normals(messages, order))


def edge_rows(channel: Complex, normals: Complex) -> Real:
    """Rows that take x's interleaved parts to Re(conj(normal) H x), for normals (..., K, edges)."""
    rows = np.ascontiguousarray(normals[..., None] * channel.conj()[..., None, :], np.complex128)
    return rows.view(np.float64).reshape(*rows.shape[:-3], -1, 2 * rows.shape[-1])
