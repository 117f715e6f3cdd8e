"""The sums over a block of symbols y and their points d, from which errors are estimated.

I and Q of y are limited to +-`limit` in the products y conj(d), which show the phase.
"""

import cmath

import numpy as np

from ...phy.kernels import with_kernel
from ...phy.modulation import Modulation
from ...phy.types import Complex, Real, SymbolIndices
from .numerics import energy

# With r the inner components of d: the energy of y - d, that of r, and their real correlation.
GainSums = tuple[float, float, float]
# Each subcarrier's sums of the products and of |d|^2. A single carrier has None.
SubcarrierSums = tuple[Complex, Real] | None


@with_kernel()
def gain_sums(symbols: Complex, indices: SymbolIndices, modulation: Modulation) -> GainSums:
    """Return the sums for symbols whose points are known."""
    errors = symbols - modulation.points[indices]
    reference = modulation.inner_components[indices]
    return energy(errors), energy(reference), float(np.vdot(reference, errors).real)


@with_kernel()
def decision_sums(
    symbols: Complex, modulation: Modulation, limit: float
) -> tuple[GainSums, complex, float, SubcarrierSums]:
    """Decide on the symbols, which with OFDM have the shape (time, subcarriers).

    Return the gain's sums, the total of the products, their scatter, and the subcarriers' sums. The
    scatter is the products' energy at right angles to their total, whose phase is small.
    """
    indices = modulation.detect(symbols)
    points = modulation.points[indices]
    products = symbols.view(float).clip(-limit, limit).view(complex) * points.conj()
    total = complex(products.sum())
    scatter = energy(products.imag - cmath.phase(total) * products.real)
    by_subcarrier = None
    if symbols.ndim == 2:
        by_subcarrier = products.sum(axis=0), (abs(points) ** 2).sum(axis=0)
    return gain_sums(symbols, indices, modulation), total, scatter, by_subcarrier
