"""Where the passes aim each user's point. All that knows the modulation happens here."""

import numpy as np

from ...phy.modulation import Modulation
from ...phy.types import Complex, Real, SymbolIndices
from ..levels import inner, transpose
from ..plan import TINY, Pass
from .rules import Rules
from .setup import Setup


class Aim:
    """Points (B, T, K) that lie in their decision regions, as deep as the apexes or deeper.

    Unless the users must know their gain, each vector finds its own depth. `price` is M times the
    points, and tells how much of the power a move of each would take.
    """

    price: Complex

    def __init__(
        self,
        setup: Setup,
        modulation: Modulation,
        rules: Rules,
        messages: SymbolIndices,
        start_share: float,
    ) -> None:
        self._setup, self._modulation, self._rules, self._messages = (
            setup,
            modulation,
            rules,
            messages,
        )
        self._free = not modulation.needs_gain
        self.depth = np.tile(setup.depth[:, None, None], (1, messages.shape[1], 1))
        self.points = self.apexes
        self._sweep(np.zeros_like(self.points), start_share)
        if self._free:
            self._stretch(np.sqrt(2 * setup.rows.shape[-1] / self._power))

    @property
    def apexes(self) -> Complex:
        return self.depth * self._setup.apex[:, None] * self._modulation.points[self._messages]

    @property
    def _power(self) -> Real:
        return np.maximum(inner(self.price, self.points), TINY)

    def _stretch(self, factor: Real) -> None:
        self.depth, self.points, self.price = (
            factor * self.depth,
            factor * self.points,
            factor * self.price,
        )

    def follow(self, received: Complex, push: float = 0.0) -> None:
        """Take the depth that `received` has reached, and `push` more."""
        if self._free:
            factor = inner(self.price, received) / self._power * (1 + push)
            self._stretch(np.clip(factor, self._rules.least_stretch, self._rules.most_stretch))

    def _sweep(self, wish: Complex, share: float) -> None:
        """Slide the points one by one to lower the power (points - wish)^H M (points - wish)."""
        weigh, apexes = transpose(self._setup.metric), self.apexes
        force = (self.points - wish) @ weigh
        for k in range(wish.shape[-1]):
            best = self.points[..., k] - force[..., k] / (weigh[:, None, k, k].real + TINY)
            slide = self._modulation.slide(best - apexes[..., k], self._messages[..., k])
            move = share * (apexes[..., k] + slide - self.points[..., k])
            self.points[..., k] += move
            force += move[..., None] * weigh[:, None, k]
        self.price = self.points @ weigh

    def target(self, received: Complex, error: Complex, rule: Pass, relaxing: bool) -> Complex:
        """For the next pass: the points, plus a share of the last pass's error."""
        lag = rule.memory * error
        if self._free:  # the push alone sets the depth
            lag = lag - self.points * inner(self.price, lag) / self._power
        self.follow(received, rule.push)
        if relaxing:
            self._sweep(received - lag, rule.share)
        else:
            slide = self._modulation.slide(received - lag - self.apexes, self._messages)
            self.points = self.points + rule.share * (self.apexes + slide - self.points)
        return self.points + lag
