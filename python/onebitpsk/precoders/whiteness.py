"""OFDM needs messages that look random."""

import numpy as np

from ..phy.ofdm import Ofdm, to_time
from ..phy.types import SymbolIndices
from ..phy.user_modulations import UserModulations

POINTS = 1200  # of each user, that are looked at


def symbols_needed(grid: Ofdm) -> int:
    return -(-POINTS // grid.occupied)


def lack_of_scrambling(
    messages: SymbolIndices, modulations: UserModulations, grid: Ofdm
) -> str | None:
    """What is wrong with messages (T, S, K), if anything.

    Random ones give Gaussian samples, whose power has the mean 1 and the mean square 2.
    """
    points = modulations.points(messages[: symbols_needed(grid)]) / np.sqrt(modulations.energies)
    if not points.size:
        return None
    power = abs(to_time(grid, points)) ** 2 * grid.fft_length / grid.occupied
    mean, square = ((power**n).mean(axis=(0, 1)).max() for n in (1, 2))
    count = len(points) * grid.occupied
    if mean < 1.1 + 4 / np.sqrt(count) and square < 2.5 + 600 / count:
        return None
    return (
        "the messages do not look random, so their OFDM symbols have peaks that the DACs cannot "
        "make; expect errors. Scramble the data first, as digital.additive_scrambler_bb does"
    )
