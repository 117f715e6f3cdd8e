"""The moves that a search may make on one vector: single steps of a DAC, and pairs of steps."""

from typing import NamedTuple

import numpy as np

from ....phy.dac import Dac
from ....phy.types import Array, Complex
from .effort import Effort


class Moves(NamedTuple):
    """All fields are (moves, 2). A single step is listed twice, with no change the second time."""

    numbers: Array  # of the steps, as in `shortest_pairs`
    antennas: Array
    changes: Complex


def list_moves(x: Complex, gain_gradient: Complex, pairs: Array, dac: Dac, effort: Effort) -> Moves:
    """Return the steps that cost little of the gain, and the first `pairs` that the DACs can take.

    A change of the levels x (Nt,) raises the gain by Re(gain_gradient^H change).
    """
    steps = dac.steps(x, gain_gradient)
    gain_changes = (gain_gradient.conj()[:, None] * steps).real
    typical_slope = np.sqrt(np.mean(abs(gain_gradient) ** 2) / 2)
    max_losses = effort.search.max_step_cost * typical_slope * abs(steps)
    singles = np.flatnonzero((steps != 0) & (gain_changes >= -max_losses))
    pairs = pairs[steps.take(pairs).all(axis=-1)][: effort.pairs]

    numbers = np.concatenate([singles[:, None].repeat(2, axis=1), pairs])
    changes = steps.take(numbers)
    changes[: len(singles), 1] = 0
    return Moves(numbers, numbers // steps.shape[1], changes)
