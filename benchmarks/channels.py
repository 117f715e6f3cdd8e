"""Seeded channels of 16 users and 128 antennas that are harder than Rayleigh's."""

from collections.abc import Callable
from itertools import islice, repeat
from pathlib import Path

import numpy as np
from gnuradio.onebitpsk.channels.models import Model
from gnuradio.onebitpsk.phy.types import Complex

CANYON = Path(__file__).parents[1] / "examples/data/street_canyon.npy"
Family = Callable[[np.random.Generator, int], Complex]


def modelled(name: str) -> Family:
    return lambda rng, count: Model.parse(name).draw(rng, count, 16, 128)


def scattered_users(rng: np.random.Generator, count: int) -> Complex:
    """Those draws whose condition number is 30 to 100."""
    draws = (modelled("los")(rng, 1)[0] for _ in repeat(None))
    return np.array(list(islice((h for h in draws if 30 <= np.linalg.cond(h) <= 100), count)))


spread = modelled("rayleigh:spread_db=20")
FAMILIES: dict[str, Family] = {
    "neighbouring antennas correlated by 0.9": modelled("correlated:rho=0.9"),
    "20 dB between the users": spread,
    "ray-traced street canyon": lambda *_: np.load(CANYON),
    "line of sight, scattered users": scattered_users,
    "line of sight, one close pair": modelled("los:groups=1"),
    "line of sight, a cluster of four": modelled("los:groups=1:group_size=4:gap=0.3"),
    "line of sight, two close pairs": modelled("los:groups=2"),
    "line of sight, four close pairs": modelled("los:groups=4"),
}
