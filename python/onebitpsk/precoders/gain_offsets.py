"""The option gain_db, which moves all users' gains, or each user's."""

import numpy as np

from ..phy.types import Real

GainDb = float | tuple[float, ...]


def gain_offsets(gain_db: GainDb, users: int) -> Real:
    """Return (K,) factors of amplitude."""
    if np.ndim(gain_db) and np.size(gain_db) != users:
        raise ValueError(
            f"gain_db has {np.size(gain_db)} values; give one, or one for each of the {users} users"
        )
    return np.broadcast_to(10 ** (np.asarray(gain_db, float) / 20), users)
