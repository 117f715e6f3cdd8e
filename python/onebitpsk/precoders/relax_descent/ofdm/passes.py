"""The descent with OFDM in NumPy. lib/relax_descent/ofdm does the same in 16-bit integers.

An antenna's step acts on its whole symbol, between an inverse FFT and an FFT. On each subcarrier
the error is kept whitened by W, where W^H W = (A A^H + R)^-1. Its squared length is then the first
term of the objective, and a weak user or subcarrier counts as much as a strong one.
"""

from typing import NamedTuple

import numpy as np

from ....phy.dac import Dac
from ....phy.ofdm import Ofdm, to_subcarriers, to_time
from ....phy.types import Complex, Real, SymbolIndices
from ....phy.user_modulations import UserModulations
from ..antenna_order import antenna_order
from ..gains import TINY
from ..schedule import Pass, Passes, Schedule, pass_table
from .channel import regularised_gram


class Basis(NamedTuple):
    """The channel as one kind of pass sees it."""

    whitener: Complex  # (S, K, K): W
    channel: Complex  # (S, K, Nt): W A
    users: Complex  # (S, K, K): column k is the whitened error that user k's unit point makes
    step_sizes: Real  # (Nt,)


def make_basis(rows: Complex, amplitudes: Real, regularisation: Real) -> Basis:
    whitener = np.linalg.inv(np.linalg.cholesky(regularised_gram(rows, regularisation)))
    channel = whitener @ rows
    # An antenna's curvature differs from subcarrier to subcarrier, and its step is one for all.
    # The root mean square keeps that from overshooting where a part of the band is strong.
    curvatures = (abs(channel) ** 2).sum(axis=1)
    rms = np.sqrt((curvatures**2).mean(axis=0))
    step_sizes = (rms > 1e-12 * rms.max()) / (rms + TINY)
    return Basis(whitener, channel, whitener * amplitudes[:, None], step_sizes)


def _times(matrices: Complex, vectors: Complex) -> Complex:
    return (matrices @ vectors[..., None])[..., 0]


class NumpyDescent:
    """rows is (S, K, Nt), amplitudes (S, K), and regularisations (2, S, K) for the two bases."""

    def __init__(
        self,
        rows: Complex,
        amplitudes: Real,
        regularisations: Real,
        modulations: UserModulations,
        dac: Dac,
        grid: Ofdm,
    ) -> None:
        self._rows = rows
        self._amplitudes = amplitudes
        self._relaxing = make_basis(rows, amplitudes, regularisations[0])
        self._rounding = make_basis(rows, amplitudes, regularisations[1])
        self._modulations = modulations
        self._dac = dac
        self._grid = grid

    def descend(
        self, indices: SymbolIndices, scales: Real, schedule: Schedule, passes: Passes
    ) -> tuple[Complex, Real]:
        """Precode indices (T, S, K), each symbol with all gains times its entry of `scales`.

        Return the levels (T, N, Nt), and the moments (T, K) of `_error_moments`.
        """
        basis = self._relaxing
        points = scales[:, None, None] * self._modulations.points(indices)
        error = _times(basis.users, points)
        interference = np.zeros_like(error)  # c, which is constructive
        self._move_interference(interference, error, indices, basis, schedule.start_ci_step)
        zero_forcing = to_time(self._grid, _times(basis.channel.conj().swapaxes(1, 2), error))
        x = self._dac.clip(schedule.start_gain * zero_forcing)
        error -= _times(basis.channel, to_subcarriers(self._grid, x))

        fed_back = np.zeros_like(error)  # the part of `error` that feedback has added
        for number, row in enumerate(pass_table(schedule, passes)):
            rule = Pass(*row)
            true_error = error - fed_back
            fed_back = rule.feedback * error
            error = true_error + fed_back
            if number == passes.relaxing:
                change = self._rounding.whitener @ np.linalg.inv(basis.whitener)
                error = _times(change, error)
                fed_back = _times(change, fed_back)
                basis = self._rounding
            self._move_interference(interference, error, indices, basis, rule.ci_step)
            self._move_antennas(x, error, basis, rule)
        return x, self._error_moments(x, indices, scales)

    def _move_interference(
        self,
        interference: Complex,
        error: Complex,
        indices: SymbolIndices,
        basis: Basis,
        ci_step: float,
    ) -> None:
        """Lower the error by moving one user's point after another within its cone, in place."""
        for user, modulation in enumerate(self._modulations.each):
            column = basis.users[..., user]
            curvature = (abs(column) ** 2).sum(axis=-1) + TINY
            wanted = interference[..., user] - (column.conj() * error).sum(axis=-1) / curvature
            best = modulation.constructive_part(wanted, indices[..., user])
            move = ci_step * (best - interference[..., user])
            interference[..., user] += move
            error += move[..., None] * column

    def _move_antennas(self, x: Complex, error: Complex, basis: Basis, rule: Pass) -> None:
        """Make one pass, in place."""
        project = self._dac.clip if basis is self._relaxing else self._dac.round
        for antenna in antenna_order(x.shape[-1]):
            column = basis.channel[..., antenna]
            downhill = to_time(self._grid, (error * column.conj()).sum(axis=-1, keepdims=True))
            old = x[..., antenna, None]
            new = project(rule.growth * old + rule.step * basis.step_sizes[antenna] * downhill)
            error -= column * to_subcarriers(self._grid, new - old)
            x[..., antenna, None] = new

    def _error_moments(self, x: Complex, indices: SymbolIndices, scales: Real) -> Real:
        """Return the mean over the subcarriers of min(|harmful error| / margin, 1)^4.

        The harmful error is what is left without the constructive interference. Its fourth power
        weighs the rare large ones, which make the symbol errors.
        """
        received = _times(self._rows, to_subcarriers(self._grid, x))
        is_served = self._amplitudes > 0
        gains = scales[:, None, None] * np.where(is_served, self._amplitudes, 1)
        offsets = received / gains - self._modulations.points(indices)
        harmful = offsets - self._modulations.constructive_part(offsets, indices)
        relative = np.minimum(abs(harmful) / self._modulations.half_distance, 1)
        return (is_served * relative**4).mean(axis=1)
