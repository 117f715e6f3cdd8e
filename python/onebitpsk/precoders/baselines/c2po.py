"""C2PO: biconvex one-bit precoding by forward-backward splitting (Castañeda et al., 2017)."""

import numpy as np

from ...phy.dac import Dac
from ...phy.level_dac import TWO_LEVELS
from ...phy.link import near_unit_power, unit_power
from ...phy.modulation import Modulation
from ...phy.types import Array, Complex, Real, SymbolIndices
from ..levels import Run, inner, squared_spectral_norm, transpose

ITERATIONS = 24
# log2 of the step against log2 of Nt. From 32 to 256 antennas these are the authors' values;
# outside that range the step goes as 1 / Nt.
LOG_ANTENNAS, LOG_STEP = (0, 5, 6, 7, 8, 12), (-1, -6, -7, -7, -8, -12)
# The iteration cycles if its last move undoes this much of the one before, against |x|^2.
MAX_SWING = 0.01
STABLE_STEP = 1.5  # over the squared spectral norm of H; the limit of stability is 1.8


def c2po(
    channel: Complex,
    modulation: Modulation,
    *,
    dac: Dac = TWO_LEVELS,
    iterations: int | None = None,
) -> Run:
    """From x = H^H s, repeat x = clip(1.25 (x - tau B^H B x)), B = (I - s s^H / |s|^2) H.

    Send Q(x). With 8 phases this is C3PO (Castañeda et al., 2018). The factor 1.25 pushes nearly
    all amplitudes to full scale, so it leaves a DAC's inner levels unused.

    The authors' step tau suits Rayleigh fading. With correlated users or unequal powers it can make
    x swing between two opposite corners. Such a vector is made again with a step that is stable.
    """
    plain = dac == TWO_LEVELS and modulation.unit == 1
    channel = unit_power(channel) if plain else near_unit_power(channel)[0]
    published_step = 2 ** np.interp(np.log2(channel.shape[-1]), LOG_ANTENNAS, LOG_STEP)
    reach = dac.round(np.array([2 + 0j])).real[0]  # the authors' hulls reach to 1
    matched = channel.conj()
    steps = iterations or ITERATIONS
    # The first steps overshoot, even in an iteration that would settle.
    max_swing = MAX_SWING * max(ITERATIONS / steps, 1)

    def iterate(symbols: Complex, step: float | Real) -> tuple[Complex, Array]:
        """Return x, and for each vector whether it ended in a cycle."""
        weights = symbols.conj() / inner(symbols, symbols)
        x = previous = earlier = symbols @ matched
        for _ in range(steps):
            received = x @ transpose(channel)
            wanted = symbols * (weights * received).sum(axis=-1, keepdims=True)
            earlier, previous = previous, x
            x = dac.clip(1.25 * (x - step * (received - wanted) @ matched))
        return x, inner(x - previous, earlier - previous) > max_swing * inner(x, x)

    def run(messages: SymbolIndices) -> Complex:
        symbols = modulation.points[messages] * (reach / modulation.unit)
        x, cycles = iterate(symbols, published_step)
        if cycles.any():
            stable_step = STABLE_STEP / squared_spectral_norm(channel)
            stable_x, _ = iterate(symbols, np.minimum(stable_step, published_step))
            x = np.where(cycles, stable_x, x)
        return dac.round(x)

    return run
