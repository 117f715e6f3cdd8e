"""One pass over the DAC branches, giving each the level that costs least."""

from collections.abc import Callable

import numpy as np

from ..phy.types import Complex, Real, from_parts, parts
from .levels import transpose
from .sectors import coefficients


def largest(deficits: Real) -> Real:
    """With a target of 0, this is minus the margin."""
    return deficits.max(axis=(-2, -1))


def squared(deficits: Real) -> Real:
    return (np.maximum(deficits, 0) ** 2).sum(axis=(-2, -1))


def coordinate_pass(
    channel: Complex,
    normals: Complex,
    x: Complex,
    levels: Real,
    cost: Callable[[Real], Real],
    target: Real | float = 0.0,
) -> Complex:
    """In index order, set each part of x to the first of `levels` with least cost(target - alpha).

    channel is (B, K, Nt), normals (B, T, K, edges), x (B, T, Nt); returns the new x.
    """
    deficits = target - coefficients(normals, x @ transpose(channel))
    branches = parts(x).copy()
    conjugates = normals.conj()
    for antenna in range(channel.shape[-1]):
        effect = conjugates * channel[:, None, :, antenna, None]
        for index, column in enumerate((effect.real.copy(), -effect.imag), start=2 * antenna):
            deficits += branches[..., index, None, None] * column
            costs = [cost(deficits - level * column) for level in levels]
            branches[..., index] = levels[np.argmin(costs, axis=0)]
            deficits -= branches[..., index, None, None] * column
    return from_parts(branches)
