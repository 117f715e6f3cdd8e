"""The pairs of DAC steps that nearly cancel at the users.

With dense constellations or correlated users, one step of one DAC is too coarse for the margin. But
many antennas have nearly parallel columns of H, so a step of one and an opposite step of the other
move the users far less.
"""

import numpy as np

from ....phy.types import Array, Complex

DIRECTIONS = 4  # of a level DAC's steps, each a quarter turn from the one before


def shortest_pairs(rows: Complex, partners: int, window: int) -> Array:
    """Return (pairs, 2): steps, each numbered as DIRECTIONS times its antenna plus its direction.

    `rows` (K, Nt) are weighted by the users' margins. Each antenna takes its `partners` best among
    the `window` antennas that follow it cyclically. All the best partners come first in the result.
    """
    antennas = np.arange(rows.shape[1])[:, None]
    others = (antennas + 1 + np.arange(window)) % len(antennas)
    gram = rows.conj().T @ rows
    powers = gram.diagonal().real
    overlaps = (gram[antennas, others][..., None] * 1j ** np.arange(DIRECTIONS)).real
    squared_lengths = powers[antennas] + powers[others] + 2 * overlaps.min(axis=-1)
    places = squared_lengths.argsort(axis=-1, kind="stable")[:, :partners]
    chosen = others[antennas, places].T[..., None]
    quarter_turns = overlaps.argmin(axis=-1)[antennas, places].T[..., None]

    directions = np.arange(DIRECTIONS)
    first = DIRECTIONS * antennas + directions
    second = DIRECTIONS * chosen + (directions + quarter_turns) % DIRECTIONS
    return np.stack(np.broadcast_arrays(first, second), axis=-1).reshape(-1, 2)
