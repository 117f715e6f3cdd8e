"""How much noise and interference a payload holds, apart from the slides that do no harm."""

import math

import numpy as np

from ..phy.modulation import Modulation
from ..phy.types import Complex

MOST_SYMBOLS = 6000
# Most edges are not slid away from, so the lower margins of a payload show the noise alone.
LOW, MIDDLE, APART = 0.04, 0.3, 1.35  # two quantiles, and the deviations between them


def _folded_deviation(offsets: np.ndarray, pitch: float) -> float:
    """Wrong decisions fold an offset by whole pitches, which its cosine does not mind."""
    mean = float(np.cos(offsets * np.float32(2 * np.pi / pitch)).sum(dtype=float)) / max(
        offsets.size, 1
    )
    return pitch / math.pi * math.sqrt(-math.log(min(max(mean, 0.01), 1 - 1e-9)) / 2)


def disturbance(symbols: Complex, modulation: Modulation) -> float:
    """Its power, in symbols that are scaled onto the constellation."""
    symbols = np.ascontiguousarray(symbols[:: len(symbols) // MOST_SYMBOLS | 1], np.complex64)
    messages, clearance = modulation.detect(symbols), modulation.clearance
    if modulation.needs_gain:
        anchors = modulation.anchors.astype(np.complex64).take(messages).view(np.float32)
        offsets = (symbols.view(np.float32) - anchors).take(np.flatnonzero(anchors != 0))
        return 2 * _folded_deviation(offsets, 2 * clearance) ** 2
    turned = symbols * modulation.points.astype(np.complex64).conj()[messages]
    folded = _folded_deviation(np.angle(turned), 2 * np.pi / modulation.order)
    if modulation.order > 2 and folded > clearance / 2.5:  # so much that the slides are nothing
        return 2 * folded**2
    inside, across = clearance * turned.real, math.sqrt(1 - clearance**2) * turned.imag
    margins = np.concatenate([inside - across, inside + across])
    places = [int(share * len(margins)) for share in (LOW, MIDDLE)]
    low, middle = np.partition(margins, places)[places]
    return 2 * float((middle - low) / APART) ** 2


def decision_slope(power: float, modulation: Modulation) -> float:
    """The share of a small error of phase or gain that decisions show in noise of this power."""
    edge = modulation.clearance / math.sqrt(power / 2 + 1e-12)
    share = 1 - modulation.order**-0.5 if modulation.needs_gain else 1
    crossing = 4 * edge * math.exp(-(edge**2) / 2) / math.sqrt(2 * math.pi)
    return max(1 - share * crossing, 0.1) if edge > 1 else 0.1
