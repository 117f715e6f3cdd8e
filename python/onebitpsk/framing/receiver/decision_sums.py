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


def _products(symbols: Complex, points: Complex, limit: float) -> Complex:
    return symbols.view(float).clip(-limit, limit).view(complex) * points.conj()


@with_kernel()
def gain_sums(symbols: Complex, indices: SymbolIndices, modulation: Modulation) -> GainSums:
    """Return the sums for symbols whose points are known."""
    errors = symbols - modulation.points[indices]
    reference = modulation.inner_components[indices]
    return energy(errors), energy(reference), float(np.vdot(reference, errors).real)


@with_kernel()
def decision_sums(
    symbols: Complex, modulation: Modulation, limit: float
) -> tuple[GainSums, complex, float]:
    """Decide on the symbols. Return the gain's sums, the total of the products, and their scatter.

    The scatter is the products' energy at right angles to their total, whose phase is small.
    """
    indices = modulation.detect(symbols)
    products = _products(symbols, modulation.points[indices], limit)
    total = complex(products.sum())
    scatter = energy(products.imag - cmath.phase(total) * products.real)
    return gain_sums(symbols, indices, modulation), total, scatter


@with_kernel()
def subcarrier_sums(symbols: Complex, modulation: Modulation, limit: float) -> tuple[Complex, Real]:
    """Decide on (symbols, subcarriers). Return each subcarrier's sums of y conj(d) and of |d|^2."""
    points = modulation.points[modulation.detect(symbols)]
    return _products(symbols, points, limit).sum(axis=0), (abs(points) ** 2).sum(axis=0)
