"""Seeded channels of 16 users and 128 antennas that are harder than Rayleigh's."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio.onebitpsk.phy.draws import complex_normal
from gnuradio.onebitpsk.phy.types import Complex, Real

USERS, ANTENNAS = 16, 128
CANYON = Path(__file__).parents[1] / "examples/data/street_canyon.npy"
Family = Callable[[np.random.Generator, int], Complex]


def rayleigh(rng: np.random.Generator, count: int) -> Complex:
    return complex_normal(rng, (count, USERS, ANTENNAS))


def correlated(rng: np.random.Generator, count: int) -> Complex:
    lags = np.abs(np.subtract.outer(range(ANTENNAS), range(ANTENNAS)))
    return rayleigh(rng, count) @ np.linalg.cholesky(0.9**lags).T


def spread(rng: np.random.Generator, count: int) -> Complex:
    return rayleigh(rng, count) * np.logspace(0, -1, USERS)[:, None]


def _two_paths(rng: np.random.Generator, sines: Real) -> Complex:
    """A half-wavelength line array; a direct path and one reflection 36 dB down for each user."""
    directions = np.stack([sines, rng.uniform(-1, 1, sines.shape)])[..., None]
    phases = directions * np.arange(ANTENNAS) + 2 * rng.random(directions.shape)
    direct, reflected = np.exp(1j * np.pi * phases)
    return direct + 0.016 * reflected


def close_users(
    groups: int, size: int, gap: float, rng: np.random.Generator, count: int
) -> Complex:
    """In each group, `size` users stand `gap` beamwidths apart, give or take a quarter."""
    sines = np.linspace(-0.85, 0.85, USERS) + rng.uniform(-0.03, 0.03, (count, USERS))
    for first in range(0, groups * size, size):
        for user in range(first + 1, first + size):
            step = gap * 2 / ANTENNAS * rng.uniform(0.75, 1.25, count)
            sines[:, user] = sines[:, user - 1] + step
    return _two_paths(rng, sines)


def scattered_users(rng: np.random.Generator, count: int) -> Complex:
    """Users anywhere within 60 degrees of broadside, in draws of condition number 30 to 100."""
    kept: list[Complex] = []
    while len(kept) < count:
        channel = _two_paths(rng, np.sin(rng.uniform(-np.pi / 3, np.pi / 3, USERS)))
        if 30 <= np.linalg.cond(channel) <= 100:
            kept.append(channel)
    return np.array(kept)


def street_canyon(_: np.random.Generator, __: int) -> Complex:
    return np.load(CANYON)


# With the SNRs that release 1.0.0 needs for QPSK and 8-PSK, which later ones must match.
FAMILIES: dict[str, tuple[Family, tuple[float, float]]] = {
    "neighbouring antennas correlated by 0.9": (correlated, (8.19, 14.12)),
    "20 dB between the users": (spread, (11.40, 17.08)),
    "ray-traced street canyon": (street_canyon, (9.14, 15.14)),
    "line of sight, scattered users": (scattered_users, (25.43, 31.62)),
    "line of sight, one close pair": (partial(close_users, 1, 2, 0.02), (22.90, 28.65)),
    "line of sight, a cluster of four": (partial(close_users, 1, 4, 0.3), (22.71, 29.72)),
    "line of sight, two close pairs": (partial(close_users, 2, 2, 0.02), (26.38, 32.60)),
    "line of sight, four close pairs": (partial(close_users, 4, 2, 0.02), (30.73, 47.29)),
}
