"""Steps finer than one DAC level, made by two branches whose effects nearly cancel.

Users at nearly the same angle have margins below one DAC step, so changing single branches cannot
place their points. They also span few dimensions, so that many pairs of branches nearly cancel.
"""

import numpy as np

from ..phy.types import Array, Complex, Real, from_parts, parts
from .coordinate_search import squared
from .levels import transpose
from .sectors import coefficients

MOST_ANTENNAS = 128  # of a larger array, an even sample is searched
MOST_MOVES = 1536


def finest_moves(channel: Complex) -> Array:
    """The moves that shift the points of a (K, Nt) channel least, the finest first.

    Each is a row of three integers: a branch, a second branch, and the second's sign.
    """
    antennas = np.arange(0, channel.shape[1], -(-channel.shape[1] // MOST_ANTENNAS))
    gram = channel[:, antennas].conj().T @ channel[:, antennas]
    first, second = np.triu_indices(len(antennas), 1)
    overlap, power = gram[first, second], gram.diagonal().real
    crossed = np.abs(overlap.imag) > np.abs(overlap.real)  # then an I branch pairs with a Q branch
    along = np.where(crossed, -overlap.imag, overlap.real)
    shifts = power[first] + power[second] - 2 * np.abs(along)
    best = np.argpartition(shifts, min(MOST_MOVES // 2, len(shifts)) - 1)[: MOST_MOVES // 2]
    best = best[shifts[best].argsort()]
    first, second, crossed = 2 * antennas[first[best]], 2 * antennas[second[best]], crossed[best]
    sign = np.where(along[best] > 0, -1, 1)
    # The same move, turned by a quarter, is as fine.
    moves = (
        first,
        second + crossed,
        sign,
        first + 1,
        second + ~crossed,
        np.where(crossed, -sign, sign),
    )
    return np.stack(moves, axis=-1).reshape(-1, 3).astype(np.int32)


def pair_pass(
    channel: Complex, normals: Complex, x: Complex, step: float, target: Real, moves: Array
) -> Complex:
    """Make each of `moves`, up or down, where that lowers the squared deficits and x stays legal.

    moves is (B, M, 3), and one with the sign 0 is passed over. See coordinate_pass for the rest.
    """
    deficits = target - coefficients(normals, x @ transpose(channel))
    branches, rows = parts(x).copy(), np.arange(len(channel))
    gains = np.stack([channel, 1j * channel], axis=-1).reshape(*channel.shape[:2], -1)
    steps = np.array([0, step, -step])
    for first, second, sign in moves.transpose(1, 2, 0):
        shift = gains[rows, :, first] + sign[:, None] * gains[rows, :, second]
        column = coefficients(normals, shift[:, None])
        one, other = branches[rows, :, first], sign[:, None] * branches[rows, :, second]
        legal = [(abs(one + s) <= 1) & (abs(other + s) <= 1) & (sign[:, None] != 0) for s in steps]
        costs = np.where(legal, [squared(deficits - s * column) for s in steps], np.inf)
        chosen = steps[costs.argmin(axis=0)]
        deficits -= chosen[..., None, None] * column
        branches[rows, :, first] += chosen
        branches[rows, :, second] += sign[:, None] * chosen
    return from_parts(branches)
