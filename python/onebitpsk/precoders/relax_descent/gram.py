"""The regularised Gram matrices of a stack of channels."""

import numpy as np

from ...phy.types import Complex, Real
from ..levels import transpose


def regularised_gram(rows: Complex, regularisation: Real | float) -> Complex:
    """Return A A^H + R for rows (..., K, Nt). R is one number, or has the diagonal (..., K)."""
    diagonal = np.asarray(regularisation)[..., None] * np.eye(rows.shape[-2])
    return rows @ transpose(rows).conj() + diagonal
