"""Runs the descent for one channel and plan, in the kernel or in NumPy, and judges its errors."""

import numpy as np

from ....phy.dac import Dac
from ....phy.kernels import extension
from ....phy.types import Complex, Real, SymbolIndices
from ....phy.user_modulations import UserModulations
from ..gains import mean_row_power
from ..kernel_tables import link_tables
from ..schedule import Passes, Schedule, pass_table
from ..served_users import quantile
from .channel import WidebandChannel
from .passes import NumpyDescent
from .plan import Plan

REFRESH_PERIOD = 8  # after so many passes, the kernel computes its 16-bit errors anew
# Errors are judged in noise of which this many standard deviations fit into the least margin. That
# gives a symbol error rate near 1e-3.
DESIGN_SIGMAS = 3.3
STRONG_QUANTILE = 0.95  # no subcarrier counts as stronger than this share of them


def _by_margin(amplitudes: Real) -> Real:
    """Return the diagonals (S, K) of R that weigh each error by its margin, at unit strength.

    All subcarriers share one scale. So the rounding passes push the quantisation noise out of the
    strong subcarriers, where it would be received most strongly, and into the weak ones.
    """
    powers = mean_row_power(amplitudes)[:, 0]
    limit = quantile(powers, powers > 0, STRONG_QUANTILE)
    return np.minimum(powers, limit).mean() * amplitudes**2


def _error_to_noise(moments: Real, gains: Real) -> Real:
    """Return (T,): the power of the precoder's errors against that of the noise at the design SNR.

    So 0.1 costs about 0.4 dB, and near 1 an error floor begins. The users are combined through the
    Chernoff bound on their error rates. `moments` (T, K) are those of `NumpyDescent.descend`.
    """
    # A complex Gaussian with the power p in I and in Q has the fourth moment 8 p^2.
    error_powers = np.sqrt(moments / 8)
    noise_powers = (gains.min() / (DESIGN_SIGMAS * gains)) ** 2
    rate_in_noise = np.exp(-0.5 / noise_powers).sum()
    rates = np.exp(-0.5 / (noise_powers + error_powers)).sum(axis=1)
    # A lone user would have such a rise of its error rate at this share of its SNR.
    snr_shares = 1 - 2 * np.log(rates / rate_in_noise) / DESIGN_SIGMAS**2
    return 1 / np.maximum(snr_shares, 0.01) - 1


class Descent:
    """The work for one channel and plan is done once, and serves any symbols and passes."""

    def __init__(
        self,
        channel: WidebandChannel,
        plan: Plan,
        modulations: UserModulations,
        dac: Dac,
        schedule: Schedule,
        is_whitened: bool = True,
    ) -> None:
        """Unless `is_whitened`, the relaxing passes weigh the errors as the rounding ones do."""
        self._fft_length = channel.grid.fft_length
        self._schedule = schedule
        self._antennas = channel.matrices.shape[-1]
        self._gains = plan.gains
        # Each order is judged by itself, so that sparse constellations cannot hide a dense one.
        groups = (
            (modulations.orders == own.order) & (plan.gains > 0) for own in modulations.distinct
        )
        self._groups = [group for group in groups if group.any()]

        by_margin = schedule.rounding_regularisation * _by_margin(plan.amplitudes)
        rounding = plan.regularisation + by_margin
        regularisations = np.stack([plan.regularisation if is_whitened else rounding, rounding])
        self._numpy = self._native = None
        if channel.native is None:
            rows = channel.unit_rows()
            self._numpy = NumpyDescent(
                rows, plan.amplitudes, regularisations, modulations, dac, channel.grid
            )
        else:
            self._native = extension().OfdmDescent(
                channel.native,
                np.ascontiguousarray(plan.amplitudes, np.float32),
                np.ascontiguousarray(regularisations, np.float32),
                link_tables(modulations, self._antennas, dac),
            )

    def empty_levels(self, symbols: int) -> Complex:
        return np.empty((symbols, self._fft_length, self._antennas), np.complex64)

    def run(self, indices: SymbolIndices, scales: Real, passes: Passes, out: Complex) -> Real:
        """Precode indices (T, S, K), each symbol with all gains times its entry of `scales`.

        The levels go to the last N rows of `out`, which is (T, rows, Nt). Return each symbol's
        `_error_to_noise`.
        """
        if self._numpy is not None:
            levels, moments = self._numpy.descend(indices, scales, self._schedule, passes)
            out[:, -self._fft_length :] = levels
        else:
            moments = self._run_kernel(indices, scales, passes, out)
        errors = np.zeros(len(indices))
        for group in self._groups:
            errors = np.maximum(errors, _error_to_noise(moments[:, group], self._gains[group]))
        return errors

    def _run_kernel(
        self, indices: SymbolIndices, scales: Real, passes: Passes, out: Complex
    ) -> Real:
        assert self._native is not None
        moments = np.empty((len(indices), indices.shape[-1]), np.float32)
        sequence = {
            "passes": pass_table(self._schedule, passes),
            "relaxing": passes.relaxing,
            "start_gain": self._schedule.start_gain,
            "start_ci_step": self._schedule.start_ci_step,
            "refresh_period": REFRESH_PERIOD,
        }
        self._native.run(
            np.ascontiguousarray(indices), scales.astype(np.float32), sequence, out, moments
        )
        return moments
