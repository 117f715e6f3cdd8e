"""Separates the antennas in the sounding pilots."""

import numpy as np

from ...phy.kernels import with_kernel
from ...phy.types import Complex
from ..frame import Frame, pilots_per_repeat


@with_kernel()
def _summed_hadamard_transform(pilots: Complex) -> Complex:
    """Add up the repeats, and multiply by Sylvester's Hadamard matrix in P log P additions."""
    values = pilots.sum(axis=0)
    shape = values.shape
    for stage in range(len(values).bit_length() - 1):
        pairs = values.reshape(-1, 2, 1 << stage, *shape[1:])
        values = np.stack([pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]], axis=1)
    return values.reshape(shape)


def separate_antennas(frame: Frame, pilots: Complex) -> Complex:
    """Return each antenna's least-squares share, (Nt, ...), of pilots (repeats, P, ...).

    The pilots must be in the order of the rows of the P x P Hadamard matrix W. Each repeat is then
    y = (1 + j) W h / sqrt(2 Nt) plus noise, and as W W = P I, h = sqrt(2 Nt) W y / ((1 + j) P). On
    a single carrier that is the user's channel vector; with OFDM, each antenna's received chirp.
    """
    scale = (2 * frame.num_antennas) ** 0.5 / (len(pilots) * pilots_per_repeat(frame) * (1 + 1j))
    return _summed_hadamard_transform(pilots)[: frame.num_antennas] * scale
