"""SQUID: squared-infinity-norm Douglas-Rachford splitting (Jacobsson et al., 2017)."""

from collections.abc import Callable

import numpy as np

from ...phy.link import noise_power, split_scale
from ...phy.modulation import Modulation
from ...phy.types import Complex, SymbolIndices, from_parts, parts
from ..levels import Run, inner, one_bit, transpose

ITERATIONS = 50
MAX_LAST_MOVE = 0.1  # of |b|; an iteration that still moves further has not settled


def shrink(w: Complex, weight: float) -> Complex:
    """The proximal operator of weight * max|w|^2, over the real and imaginary parts."""
    sums = np.cumsum(np.sort(np.abs(parts(w)), axis=-1)[..., ::-1], axis=-1)
    limit = (sums / (2 * weight + np.arange(1, sums.shape[-1] + 1))).max(axis=-1, keepdims=True)
    return from_parts(np.clip(parts(w), -limit, limit))


def douglas_rachford(
    fit_data: Callable[[Complex], Complex],
    shape: tuple[int, ...],
    weight: float,
    iterations: int | None,
    usual_iterations: int,
) -> Complex:
    """Return the relaxed vectors b, along the last axis of `shape`.

    `fit_data` is the proximal operator of |s - H b|^2. The authors update the auxiliary vector c
    with the new b. That is quick on Rayleigh fading, but can cycle on other channels. A vector that
    has not settled is made again with the textbook's update, which takes the old b and converges.
    """
    steps = iterations or usual_iterations
    # An iteration that is cut short still moves, even if it would settle.
    max_last_move = MAX_LAST_MOVE * max(usual_iterations / steps, 1)

    def iterate(takes_new_b: bool) -> tuple[Complex, Complex]:
        b = old_b = c = np.zeros(shape, np.complex128)
        for _ in range(steps):
            a = fit_data(2 * b - c)
            old_b, b = b, shrink(c + a - b, weight)
            c = c + (a - (b if takes_new_b else old_b))
        return b, b - old_b

    b, last_move = iterate(takes_new_b=True)
    cycles = inner(last_move, last_move) > max_last_move**2 * inner(b, b)
    if cycles.any():
        stable_b, _ = iterate(takes_new_b=False)
        b = np.where(cycles, stable_b, b)
    return b


def squid(
    channel: Complex, modulation: Modulation, *, snr_db: float, iterations: int | None = None
) -> Run:
    """Minimise |s - H b|^2 + 2 K Nt N0 max|b|^2, with H at its own scale, and send Q(b)."""
    users, antennas = channel.shape[-2:]
    channel, scale = split_scale(channel)
    # The limits keep the system solvable; beyond them the result no longer depends on the scale.
    channel *= np.clip(scale, 1e-50, 1e4)
    gram = channel @ transpose(channel).conj() + np.eye(users) / 2
    weights = np.linalg.solve(gram, channel).conj()
    # Without a floor on N0, the iteration stalls at high SNR.
    weight = 2 * users * antennas * max(noise_power(snr_db), 0.1)

    def run(messages: SymbolIndices) -> Complex:
        symbols = modulation.points[messages]

        def fit_data(z: Complex) -> Complex:
            return z + (symbols - z @ transpose(channel)) @ weights

        shape = *messages.shape[:2], antennas
        x = one_bit(douglas_rachford(fit_data, shape, weight, iterations, ITERATIONS))
        return np.where(inner(symbols, x @ transpose(channel)) < 0, -x, x)

    return run
