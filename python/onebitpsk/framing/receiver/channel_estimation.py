"""Separates the antennas in the sounding pilots."""

import numpy as np

from ...phy.types import Complex
from ..frame import Frame, pilots_per_repeat


def _walsh_hadamard_transform(values: Complex) -> Complex:
    """Multiply by Sylvester's Hadamard matrix along the first axis, in P log P additions."""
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
    scale = np.sqrt(2 * frame.num_antennas) / (pilots_per_repeat(frame) * (1 + 1j))
    return _walsh_hadamard_transform(pilots.mean(axis=0))[: frame.num_antennas] * scale
