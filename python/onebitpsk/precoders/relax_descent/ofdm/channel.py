"""A wideband channel, as the plan and the descent see it: with rows of unit length."""

from typing import Any

import numpy as np

from ....phy.kernels import extension
from ....phy.link import single_precision
from ....phy.ofdm import Ofdm
from ....phy.types import Array, Complex, Real
from ...native import Kernel
from ..gram import regularised_gram


class WidebandChannel:
    """The matrices (S, K, Nt) of the occupied subcarriers.

    With a kernel, `native` holds their Gram matrices in C++. Without one it is None.
    """

    def __init__(self, channel: Complex, grid: Ofdm, kernel: Kernel | None) -> None:
        as_one_matrix = channel.reshape(1, -1, channel.shape[-1])
        self.matrices = single_precision(as_one_matrix).reshape(channel.shape)
        self.grid = grid
        self.native: Any = None
        self.row_lengths: Real
        if kernel is None:
            self.row_lengths = np.linalg.norm(self.matrices.astype(complex), axis=-1)
        else:
            self.row_lengths = np.empty(channel.shape[:2])
            self.native = extension().OfdmChannel(
                self.matrices,
                self.row_lengths,
                grid.fft_length,
                kernel.instruction_set,
                kernel.threads,
            )

    def unit_rows(self, subcarriers: Array | slice = np.s_[:]) -> Complex:
        """Return the matrices A of these subcarriers. A row of zeros stays so."""
        lengths = self.row_lengths[subcarriers]
        return self.matrices[subcarriers] / np.where(lengths > 0, lengths, np.inf)[..., None]

    def noise_enhancement(self, regularisation: Real) -> Real:
        """Return the diagonal (S, K) of (A A^H + R)^-1.

        It is the factor by which the other users raise the power that each one needs.
        """
        if self.native is None:
            inverse = np.linalg.inv(regularised_gram(self.unit_rows(), regularisation))
            return np.einsum("skk->sk", inverse).real
        diagonal = np.empty(regularisation.shape, np.float32)
        self.native.noise_enhancement(np.ascontiguousarray(regularisation, np.float32), diagonal)
        return diagonal
