"""The order in which a pass visits the antennas."""

from functools import lru_cache

import numpy as np

from ...phy.draws import fixed_bytes
from ...phy.types import Array


@lru_cache(maxsize=16)
def antenna_order(antennas: int) -> Array:
    """Return a fixed random permutation.

    In the array's own order, neighbours in line of sight would undo each other's moves.
    """
    keys = fixed_bytes("antenna turns", 4 * antennas).view("<u4")
    return keys.argsort(kind="stable").astype(np.int32)
