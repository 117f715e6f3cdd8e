"""One pass over the DAC branches, giving each the level with the largest margin."""

import numpy as np

from ..phy.types import Complex, Real, from_parts, parts
from .levels import transpose
from .sectors import coefficients


def coordinate_pass(channel: Complex, normals: Complex, x: Complex, levels: Real) -> Complex:
    """In index order, set each part of x to the first of `levels` with the largest margin.

    channel is (B, K, Nt), normals (B, T, K, edges), x (B, T, Nt); returns the new x.
    """
    deficits = -coefficients(normals, x @ transpose(channel))
    branches = parts(x).copy()
    conjugates = normals.conj()
    for antenna in range(channel.shape[-1]):
        effect = conjugates * channel[:, None, :, antenna, None]
        for index, column in enumerate((effect.real.copy(), -effect.imag), start=2 * antenna):
            deficits += branches[..., index, None, None] * column
            costs = [(deficits - level * column).max(axis=(-2, -1)) for level in levels]
            branches[..., index] = levels[np.argmin(costs, axis=0)]
            deficits -= branches[..., index, None, None] * column
    return from_parts(branches)
