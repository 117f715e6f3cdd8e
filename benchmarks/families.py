"""Seeded channels (drops, S, K, Nt) on the small grid, by names such as "clusters+ 64x8".

A "+" gives the users path losses of their own. Constants are searched on some families, and
checked on the others: the 3GPP cells, neighbouring beams, and the uneven bands.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio.onebitpsk.channels.models import Model
from gnuradio.onebitpsk.phy.draws import complex_normal
from gnuradio.onebitpsk.phy.ofdm import Wideband, response
from gnuradio.onebitpsk.phy.types import Complex, Real

from .losses import GRID

DATA = Path(__file__).parents[1] / "examples/data"
SPACING = 30e3  # of the subcarriers, in Hz
Rng = np.random.Generator
Shape = tuple[int, int, int]  # drops, users, antennas


def _modelled(
    name: str, taps: int | str = 4, shape_db: Real | float = 0
) -> Callable[[Rng, Shape], Complex]:
    def draw(rng: Rng, shape: Shape) -> Complex:
        values = Model.parse(name, taps).draw(rng, *shape).reshape(shape[0], -1, *shape[1:])
        return response(GRID, Wideband("tap", values)) * 10 ** (
            np.reshape(shape_db, (-1, 1, 1)) / 20
        )

    return draw


def _clusters(rng: Rng, shape: Shape) -> Complex:
    """Rays around each user's direction, at a line array whose antennas differ in their gains."""
    rays = *shape[:2], 12
    spreads = 0.15 * rng.lognormal(0, 0.7, (*shape[:2], 1))
    sines = rng.uniform(-0.6, 0.6, (*shape[:2], 1)) + spreads * rng.laplace(size=rays)
    delays = rng.exponential(size=rays)
    gains = complex_normal(rng, rays) * np.exp(-1.5 * delays)
    steering = np.exp(0.4j * np.pi * sines[:, :, None] * np.arange(shape[2])[:, None])
    own = rng.lognormal(0, 0.25, (shape[0], 1, shape[2], 1))
    turns = np.exp(-2j * np.pi * SPACING * GRID.subcarriers * 1.5e-7 * delays[..., None])
    return (own * steering * gains[:, :, None] @ turns).transpose(0, 3, 1, 2)


def _beams(rng: Rng, shape: Shape) -> Complex:
    turns = np.outer(range(shape[1]), range(shape[2])) / shape[2] + rng.random(
        (shape[0], 1, shape[1], 1)
    )
    return np.exp(2j * np.pi * turns).repeat(GRID.occupied, axis=1)


_PLACES = np.linspace(0, 1, GRID.occupied)
FAMILIES: dict[str, Callable[[Rng, Shape], Complex]] = {
    "rayleigh": _modelled("rayleigh"),
    "correlated": _modelled("correlated:rho=0.9"),
    "rician": _modelled("rician:k_db=10", "3:decay_db=8"),
    "los": _modelled("los:reflection=0.2", 1),
    "pairs": _modelled("los:groups=3", 1),
    "clusters": _clusters,
    "ripple": _modelled("rayleigh", 4, 6 * np.sin(9 * _PLACES)),
    "beams": _beams,
    "bump": _modelled("rayleigh", 4, 10.0 * (_PLACES < 0.1)),
    "tilt": _modelled("rayleigh", 4, 20 * _PLACES),
}


def family(name: str, drops: int, flat: bool = False, seed: int = 0) -> Complex:
    kind, size = name.split()
    antennas, users = map(int, size.split("x"))
    rng = np.random.default_rng([seed, antennas, users, *kind.encode()])
    if kind.startswith("cells"):
        stored = np.load(DATA / f"umi_{size}.npy")[:drops]
        channels = stored[:, None] if np.iscomplexobj(stored) else stored @ np.array([1, 1j])
        gains_db = 10 * np.log10((abs(channels) ** 2).mean(axis=(1, 3)))
    else:
        channels = FAMILIES[kind.rstrip("+")](rng, (drops, users, antennas))
        gains_db = rng.normal(0, 14, (drops, users))
    channels = channels[:, 17:18] if flat and channels.shape[1] > 1 else channels
    channels = channels / np.sqrt((abs(channels) ** 2).mean(axis=(1, 3), keepdims=True))
    if kind.endswith("+"):
        above_median = np.maximum(gains_db - np.median(gains_db, axis=1, keepdims=True), -30)
        channels *= 10 ** (above_median[:, None, :, None] / 20)
    return channels
