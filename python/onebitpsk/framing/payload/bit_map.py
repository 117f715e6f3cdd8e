"""Moves bits between a codeword and the symbols.

A *bit map* is (bits per symbol, symbols), and has the position in the codeword of each bit of each
symbol. A symbol's *label* is its bits as a number, with the first one highest.
"""

import numpy as np

from ...phy.kernels import with_kernel
from ...phy.modulation import labels_of
from ...phy.types import Array, Bits


@with_kernel()
def gather_labels(codeword: Bits, bit_map: Array, whitening: Array) -> Array:
    """Return the symbols' labels, with those bits flipped that are set in `whitening`."""
    return labels_of(codeword.take(bit_map)) ^ whitening


@with_kernel()
def scatter(values: Array, bit_map: Array, size: int, fill: int) -> Array:
    """Return a codeword of `size` bytes, with `fill` where no bit of a symbol belongs."""
    codeword = np.full(size, fill, np.uint8)
    codeword[bit_map.ravel()] = values.ravel()
    return codeword
