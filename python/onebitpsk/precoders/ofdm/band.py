"""A wideband channel in NumPy. lib/ofdm does the same, and its passes in 16-bit integers."""

from typing import NamedTuple

import numpy as np

from ...phy.dac import Dac
from ...phy.modulation import Modulation
from ...phy.ofdm import Ofdm
from ...phy.types import Complex, Real
from ..levels import Run, transpose
from ..native import Kernel, KernelRun, extension, point_table
from ..plan import antenna_turns
from .passes import descend
from .rules import Effort


class Plan(NamedTuple):
    """For rows of unit length."""

    goals: Real  # (S, K): what a unit point is to be received as
    loadings: Real  # (2, S, K): of the Gram matrices, for relaxing and for rounding
    effort: Effort


def unit_rows(channel: Complex, lengths: Real) -> Complex:
    return channel / np.where(lengths > 0, lengths, np.inf)[..., None]


def loaded_gram(rows: Complex, loading: Real) -> Complex:
    return rows @ transpose(rows).conj() + loading[..., None] * np.eye(rows.shape[1])


class Band:
    def __init__(self, channel: Complex, grid: Ofdm) -> None:
        self.channel, self._grid = channel, grid
        self.lengths: Real = np.linalg.norm(channel.astype(complex), axis=-1)  # of the rows
        self._rows = unit_rows(channel, self.lengths)

    def crowding(self, loading: Real) -> Real:
        """(S, K): by how much the other users raise each one's cost."""
        return np.einsum("skk->sk", np.linalg.inv(loaded_gram(self._rows, loading))).real

    def follow(self, plan: Plan, modulation: Modulation, dac: Dac) -> Run:
        whiteners = [
            np.linalg.inv(np.linalg.cholesky(loaded_gram(self._rows, loading)))
            for loading in plan.loadings
        ]
        link = self._rows, whiteners, plan.goals, plan.effort, modulation, dac, self._grid
        return lambda messages: descend(messages, *link)


class NativeBand(Band):
    def __init__(self, channel: Complex, grid: Ofdm, kernel: Kernel) -> None:
        self.channel, self._grid, self.lengths = channel, grid, np.empty(channel.shape[:2])
        self._native = extension().Wideband(
            channel, self.lengths, grid.fft_length, kernel.instruction_set, kernel.threads
        )

    def crowding(self, loading: Real) -> Real:
        found = np.empty(loading.shape, np.float32)
        self._native.crowding(np.ascontiguousarray(loading, np.float32), found)
        return found

    def follow(self, plan: Plan, modulation: Modulation, dac: Dac) -> Run:
        effort, antennas = plan.effort, self.channel.shape[-1]
        passes = np.array(effort.relaxing + effort.rounding, np.float32)
        constants = effort._asdict() | {"passes": passes, "relaxing": len(effort.relaxing)}
        self._native.take_plan(
            *(np.ascontiguousarray(values, np.float32) for values in (plan.loadings, plan.goals)),
            antenna_turns(antennas),
            point_table(modulation),
            constants | {"dac": dac.kind, "dac_size": dac.size},
        )
        return KernelRun(
            self._native.precode, lambda shape: (shape[0], self._grid.fft_length, antennas)
        )
