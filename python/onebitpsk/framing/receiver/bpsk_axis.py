"""Finds the axis on which BPSK symbols are decided.

BPSK's decision regions are half planes, so a precoder may put anything into the Q component. On a
small array Q is often as large as I, and its mean need not be zero. The mean of the symbols then
points away from the axis that the precoder aimed at, and a phase that follows it turns Q into
errors. The estimators here seek the axis that leaves the fewest symbols near the boundary instead.
They give little weight to symbols that lie deep in their region.
"""

import numpy as np

from ...phy.types import Complex
from .numerics import TINY, Estimate

# Both of these are for symbols whose mean distance from the boundary is 1.
STEEPNESS = 3  # of the logistic loss of a known symbol
BOUNDARY_WIDTH = 0.5  # of the Gaussian loss of an unknown one
# A measured curvature is noisy, so it counts as at least this share of what it is without noise.
MIN_CURVATURE = 0.5
ANGLES = np.radians(np.arange(-90, 91, 2))  # that are tried, from the mean of the reference
ANGLE_VARIANCE = (ANGLES[1] - ANGLES[0]) ** 2 / 12  # from the rounding to them


def axis_of_reference(products: Complex) -> Estimate:
    """Return the axis, in radians, from the received reference times the signs that were sent.

    It minimises the sum of log(1 + exp(-STEEPNESS I)). Its variance is the sum of the symbols'
    squared gradients, over the squared curvature of that loss.
    """
    mean = products.mean() + TINY
    candidates = (products / mean)[:, None] * np.exp(-1j * ANGLES)
    best = np.logaddexp(0, -STEEPNESS * candidates.real).sum(axis=0).argmin()
    i, q = candidates[:, best].real, candidates[:, best].imag

    weights = (1 - np.tanh(STEEPNESS * i / 2)) / 2
    gradients = weights * q
    curvature = weights @ i + STEEPNESS * (weights * (1 - weights)) @ q**2
    curvature = max(curvature, MIN_CURVATURE * weights.sum()) + TINY
    variance = gradients @ gradients / curvature**2 + ANGLE_VARIANCE
    return Estimate(float(np.angle(mean) + ANGLES[best]), float(variance))


class AxisDetector:
    """The phase detector for one BPSK payload. It needs no decisions.

    It takes a Newton step on the sum of exp(-I^2 / (2 BOUNDARY_WIDTH^2)). One block shows the
    curvature only roughly, so that is averaged over the payload so far.
    """

    def __init__(self) -> None:
        self._num_symbols = 0
        self._curvature = 0.0
        self._curvature_from_i = 0.0

    def phase_error(self, symbols: Complex) -> Estimate:
        """Return the angle by which a block of symbols at unit gain is off its axis."""
        i, q = symbols.real.ravel(), symbols.imag.ravel()
        distances = (i / BOUNDARY_WIDTH) ** 2
        losses = np.exp(-distances / 2)
        gradients = losses * i * q

        from_i = float(losses @ i**2)
        from_q = float((losses * (distances - 1)) @ q**2)
        self._num_symbols += len(i)
        self._curvature += from_i + from_q
        self._curvature_from_i += from_i
        total = max(self._curvature, MIN_CURVATURE * self._curvature_from_i)
        curvature = total * len(i) / self._num_symbols + TINY
        variance = float(gradients @ gradients) / curvature**2
        return Estimate(float(gradients.sum()) / curvature, variance + 1e-12)
