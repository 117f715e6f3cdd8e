"""IDE2: iterative discrete estimation without inverses (Wang, Wen, Jin and Tsai, 2018)."""

import numpy as np

from ...phy.link import near_unit_power, noise_power
from ...phy.modulation import Modulation
from ...phy.types import Complex, Real, SymbolIndices
from ..levels import Run, inner, one_bit, squared_spectral_norm, transpose

ITERATIONS = 100
STEP = 0.05
STABLE_STEP = 1.4  # over the squared spectral norm of A with its columns at unit length


def ide2(
    channel: Complex, modulation: Modulation, *, snr_db: float, iterations: int | None = None
) -> Run:
    """With A = H / sqrt(2 Nt), repeat x = Q(m + A^H (s / b - A m) / |a_n|^2), and let m follow x.

    Every tenth time, b becomes the scale that brings A x and the noise nearest to s.
    """
    users, antennas = channel.shape[-2:]
    steps = iterations or ITERATIONS
    channel, scale = near_unit_power(channel)
    channel /= np.sqrt(2 * antennas)
    column_energies = np.maximum((abs(channel) ** 2).sum(axis=1, keepdims=True), 1e-100)
    pulls = channel.conj() / column_energies
    noise = users * noise_power(snr_db) / np.clip(scale, 1e-100, 1e100) ** 2
    # The authors' step diverges with fewer users, and when a few users have most of the power.
    stable_step = STABLE_STEP / squared_spectral_norm(channel / np.sqrt(column_energies))
    share = np.minimum(min(STEP, 8 * STEP * users / antennas), stable_step)

    def run(messages: SymbolIndices) -> Complex:
        symbols = modulation.points[messages]
        mean: Complex = np.zeros((*messages.shape[:2], antennas), np.complex128)
        b: Real = np.ones(1)
        for step in range(1, steps + 1):
            x = one_bit(mean + (symbols / b - mean @ transpose(channel)) @ pulls)
            if step % 10 == 9 and step < steps - 1:
                received = x @ transpose(channel)
                b = inner(received, symbols) / (inner(received, received) + noise + 1e-100)
                b[abs(b) < 1e-100] = 1
            mean += share * (x - mean)
        return x

    return run
