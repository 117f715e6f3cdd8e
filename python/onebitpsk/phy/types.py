"""Names for the kinds of array that the package passes around."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
SymbolIndices = NDArray[np.uint8]  # into a constellation; the public interface calls them messages
Bits = NDArray[np.uint8]  # one bit in each byte
if TYPE_CHECKING:
    Real = NDArray[np.floating[Any]]
    Complex = NDArray[np.complexfloating[Any, Any]]
else:  # NumPy 1.21 cannot subscript its scalar types
    Real = Complex = np.ndarray


def parts(values: Complex) -> Real:
    """Real and imaginary parts interleaved along the last axis; a view if `values` allows it."""
    return np.ascontiguousarray(values, dtype=np.complex128).view(np.float64)


def from_parts(values: Real) -> Complex:
    return np.ascontiguousarray(values, dtype=np.float64).view(np.complex128)
