"""The points that the passes aim at on a flat channel. All that knows the modulation is here."""

import numpy as np

from ....phy.types import Complex, Real, SymbolIndices
from ...levels import inner, transpose
from ..gains import TINY
from ..schedule import Pass
from .plan import FlatPlan
from .settings import Settings


class Targets:
    """`points` (B, T, K) are the nominal points plus constructive interference.

    If no user must know its gain, as with PSK, each vector finds its own `gain` (B, T, 1).
    `power_gradient` is M times the points. It tells how much power a move of each would take.
    """

    power_gradient: Complex

    def __init__(self, plan: FlatPlan, settings: Settings, indices: SymbolIndices) -> None:
        self._plan = plan
        self._settings = settings
        self._indices = indices
        self._is_gain_free = not settings.is_gain_fixed
        self._symbols = plan.amplitudes[:, None] * settings.modulations.points(indices)
        self.gain = np.tile(plan.common_gain[:, None, None], (1, indices.shape[1], 1))
        self.points = self.nominal_points
        self._move_in_turn(np.zeros_like(self.points), plan.effort.schedule.start_ci_step)
        if self._is_gain_free:
            self._scale(np.sqrt(2 * settings.antennas / self._power))

    @property
    def nominal_points(self) -> Complex:
        return self.gain * self._symbols

    def follow_gain(self, received: Complex, push: float = 0.0) -> None:
        """If the gain is free, take that which `received` has reached, times 1 + `push`."""
        if self._is_gain_free:
            factor = inner(self.power_gradient, received) / self._power * (1 + push)
            limits = self._settings.min_gain_change, self._settings.max_gain_change
            self._scale(np.clip(factor, *limits))

    def next(self, received: Complex, error: Complex, rule: Pass, is_whitened: bool) -> Complex:
        """Return the next pass's target: the points, plus a share of the last pass's error."""
        fed_back = rule.feedback * error
        if self._is_gain_free:  # the push alone is to set the gain
            fed_back = fed_back - self.points * inner(self.power_gradient, fed_back) / self._power
        self.follow_gain(received, rule.gain_push)
        if is_whitened:
            self._move_in_turn(received - fed_back, rule.ci_step)
        else:
            offsets = received - fed_back - self.nominal_points
            interference = self._settings.modulations.constructive_part(offsets, self._indices)
            best = self.nominal_points + interference
            self.points = self.points + rule.ci_step * (best - self.points)
        return self.points + fed_back

    @property
    def _power(self) -> Real:
        return np.maximum(inner(self.power_gradient, self.points), TINY)

    def _scale(self, factor: Real) -> None:
        self.gain = factor * self.gain
        self.points = factor * self.points
        self.power_gradient = factor * self.power_gradient

    def _move_in_turn(self, wanted: Complex, ci_step: float) -> None:
        """Lower (points - wanted)^H M (points - wanted), one user's point after another."""
        weights = transpose(self._plan.channels.inverse_gram)
        nominal = self.nominal_points
        gradient = (self.points - wanted) @ weights
        for k, modulation in enumerate(self._settings.modulations.each):
            free_best = self.points[..., k] - gradient[..., k] / (
                weights[:, None, k, k].real + TINY
            )
            offset = free_best - nominal[..., k]
            best = nominal[..., k] + modulation.constructive_part(offset, self._indices[..., k])
            move = ci_step * (best - self.points[..., k])
            self.points[..., k] += move
            gradient += move[..., None] * weights[:, None, k]
        self.power_gradient = self.points @ weights
