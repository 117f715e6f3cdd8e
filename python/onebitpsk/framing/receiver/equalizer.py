"""A one-tap equaliser for the few subcarriers that the precoder has not made flat."""

import numpy as np

from ...phy.kernels import with_kernel
from ...phy.types import Complex, Real
from .numerics import TINY

FORGETTING = 0.985  # from one OFDM symbol to the next: a memory of about 70 symbols
PRIOR_ENERGY = 8  # the estimate starts as if this many symbols had shown no error
OUTLIER_POWER = 6  # times the median; a smaller error is taken for noise
MAX_ERROR = 0.5  # the largest relative error that is corrected
MAX_COMMON_ERROR = 0.5  # of the gain of a whole block; beyond it the block is a dropout or a burst


@with_kernel(PRIOR_ENERGY, OUTLIER_POWER, MAX_ERROR, TINY)
def _shrunk_correction(error_sums: Complex, energies: Real) -> Complex:
    errors = error_sums / (energies + PRIOR_ENERGY)
    powers = errors.real**2 + errors.imag**2 + TINY
    middle = len(powers) // 2
    median_power = np.partition(powers, middle)[middle]
    shrinkage = np.maximum(1 - OUTLIER_POWER * median_power / powers, 0)
    shrinkage = np.minimum(shrinkage, MAX_ERROR * powers**-0.5)
    return 1 / (1 + errors * shrinkage)


class OneTapEqualizer:
    """Learns each subcarrier's gain from decisions, and corrects those that stand out.

    A sharp DAC filter rings for longer than the pilots can measure, so the precoder misses its
    response at the edges of the band. Elsewhere a correction would only add estimation noise. An
    error e is therefore shrunk by the factor 1 - OUTLIER_POWER median(|e|^2) / |e|^2, or to zero.
    """

    def __init__(self, num_subcarriers: int) -> None:
        self.correction: Complex = np.ones(num_subcarriers, complex)
        self._error_sums = np.zeros(num_subcarriers, complex)
        self._energies = np.zeros(num_subcarriers)

    def update(self, correlations: Complex, energies: Real, num_symbols: int) -> None:
        """Take each subcarrier's sums of y conj(d) and |d|^2 over a block of OFDM symbols.

        y are the symbols after `correction`, and d their decisions.
        """
        correlations = correlations / self.correction
        common_gain = complex(correlations.sum()) / float(energies.sum()) + TINY
        if abs(common_gain - 1) > MAX_COMMON_ERROR:
            return
        kept = FORGETTING**num_symbols
        self._error_sums = kept * self._error_sums + correlations / common_gain - energies
        self._energies = kept * self._energies + energies
        self.correction = _shrunk_correction(self._error_sums, self._energies)
