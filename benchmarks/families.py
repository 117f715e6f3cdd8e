"""Seeded channels (drops, S, K, Nt), by names such as "clusters+ 64x8".

A "+" gives the users path losses of their own. The schedules are searched on some families,
and checked on the others: the 3GPP cells, neighbouring beams, distributed arrays and uneven
bands.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio.onebitpsk.channels.models import Model
from gnuradio.onebitpsk.phy.draws import complex_normal
from gnuradio.onebitpsk.phy.ofdm import Ofdm, Wideband, response
from gnuradio.onebitpsk.phy.types import Complex, Real

from .losses import GRID

DATA = Path(__file__).parents[1] / "examples/data"
SPACING = 30e3  # of the subcarriers, in Hz
Rng = np.random.Generator
Shape = tuple[int, int, int]  # drops, users, antennas
Family = Callable[[Rng, Shape, Ofdm], Complex]


def _modelled(
    name: str, taps: int | str = 4, gain_db: Callable[[Real], Real] = np.zeros_like
) -> Family:
    """`gain_db` takes a subcarrier's place in the band, from 0 to 1."""

    def draw(rng: Rng, shape: Shape, grid: Ofdm) -> Complex:
        values = Model.parse(name, taps).draw(rng, *shape).reshape(shape[0], -1, *shape[1:])
        gains = 10 ** (gain_db(np.linspace(0, 1, grid.occupied)) / 20)
        return response(grid, Wideband("tap", values)) * gains[:, None, None]

    return draw


def _clusters(rng: Rng, shape: Shape, grid: Ofdm) -> Complex:
    """Rays around each user's direction, at a line array whose antennas differ in their gains."""
    rays = *shape[:2], 12
    spreads = 0.15 * rng.lognormal(0, 0.7, (*shape[:2], 1))
    sines = rng.uniform(-0.6, 0.6, (*shape[:2], 1)) + spreads * rng.laplace(size=rays)
    delays = rng.exponential(size=rays)
    gains = complex_normal(rng, rays) * np.exp(-1.5 * delays)
    steering = np.exp(0.4j * np.pi * sines[:, :, None] * np.arange(shape[2])[:, None])
    own = rng.lognormal(0, 0.25, (shape[0], 1, shape[2], 1))
    turns = np.exp(-2j * np.pi * SPACING * grid.subcarriers * 1.5e-7 * delays[..., None])
    return (own * steering * gains[:, :, None] @ turns).transpose(0, 3, 1, 2)


def _beams(rng: Rng, shape: Shape, grid: Ofdm) -> Complex:
    turns = np.outer(range(shape[1]), range(shape[2])) / shape[2] + rng.random(
        (shape[0], 1, shape[1], 1)
    )
    return np.exp(2j * np.pi * turns).repeat(grid.occupied, axis=1)


def _visible(rng: Rng, shape: Shape, grid: Ofdm) -> Complex:
    """Each user hears only a quarter of the array."""
    antennas = shape[2]
    firsts = rng.integers(antennas * 3 // 4 + 1, size=(shape[0], 1, shape[1], 1))
    places = np.arange(antennas) - firsts
    return _modelled("rayleigh")(rng, shape, grid) * ((places >= 0) & (places < antennas // 4))


def _cell_free(rng: Rng, shape: Shape, grid: Ofdm) -> Complex:
    """Antennas and users are scattered over a square of 200 m, with 4 dB of shadowing."""
    users, antennas = (rng.random((shape[0], count, 2)) @ [200, 200j] for count in shape[1:])
    distances = np.hypot(abs(users[:, :, None] - antennas[:, None]), 10)
    gains_db = -36.7 * np.log10(distances) + rng.normal(0, 4, shape)
    gains_db = np.maximum(gains_db - gains_db.max(axis=-1, keepdims=True), -30)
    return _modelled("rayleigh")(rng, shape, grid) * 10 ** (gains_db[:, None] / 20)


FAMILIES: dict[str, Family] = {
    "rayleigh": _modelled("rayleigh"),
    "correlated": _modelled("correlated:rho=0.9"),
    "rician": _modelled("rician:k_db=10", "3:decay_db=8"),
    "los": _modelled("los:reflection=0.2", 1),
    "pairs": _modelled("los:groups=3", 1),
    "clusters": _clusters,
    "ripple": _modelled("rayleigh", 4, lambda place: 6 * np.sin(9 * place)),
    "beams": _beams,
    "bump": _modelled("rayleigh", 4, lambda place: 10.0 * (place < 0.1)),
    "tilt": _modelled("rayleigh", 4, lambda place: 20 * place),
    "visible": _visible,
    "cell-free": _cell_free,
}


def family(name: str, drops: int, flat: bool = False, seed: int = 0, grid: Ofdm = GRID) -> Complex:
    kind, size = name.split()
    antennas, users = map(int, size.split("x"))
    rng = np.random.default_rng([seed, antennas, users, *kind.encode()])
    if kind.startswith("cells"):
        stored = np.load(DATA / f"umi_{size}.npy")[:drops]
        channels = stored[:, None] if np.iscomplexobj(stored) else stored @ np.array([1, 1j])
        if channels.shape[1] > 1:  # they are stored for GRID, and a narrower grid takes the middle
            channels = channels[:, np.searchsorted(GRID.subcarriers, grid.subcarriers)]
        gains_db = 10 * np.log10((abs(channels) ** 2).mean(axis=(1, 3)))
    else:
        channels = FAMILIES[kind.rstrip("+")](rng, (drops, users, antennas), grid)
        gains_db = rng.normal(0, 14, (drops, users))
    channels = channels[:, 17:18] if flat and channels.shape[1] > 1 else channels
    channels = channels / np.sqrt((abs(channels) ** 2).mean(axis=(1, 3), keepdims=True))
    if kind.endswith("+"):
        above_median = np.maximum(gains_db - np.median(gains_db, axis=1, keepdims=True), -30)
        channels *= 10 ** (above_median[:, None, :, None] / 20)
    return channels
