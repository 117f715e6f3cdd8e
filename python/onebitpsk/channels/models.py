"""Random channels of unit mean entry power. Each model gives (count, K, Nt)."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..phy import checks
from ..phy.draws import complex_normal
from ..phy.ofdm import MAX_ENTRIES
from ..phy.specs import format_spec, parse_spec
from ..phy.types import Complex, Real

Shape = tuple[int, int, int]
Rng = np.random.Generator
MAX_TAPS = 4096


def rayleigh(rng: Rng, shape: Shape) -> Complex:
    return complex_normal(rng, shape)


@lru_cache(maxsize=2)
def _root(antennas: int, rho: float) -> Real:
    lags = np.subtract.outer(range(antennas), range(antennas))
    scales = np.where(np.arange(antennas) > 0, np.sqrt(1 - rho**2), 1)
    return (np.tril(rho ** abs(lags)) * scales).T.astype(np.float32)


def correlated(rng: Rng, shape: Shape, *, rho: float = 0.9) -> Complex:
    """Antennas n and m are correlated by rho^|n - m|."""
    return complex_normal(rng, shape) @ _root(shape[-1], rho)


def _paths(rng: Rng, sines: Real, antennas: int) -> Complex:
    """Plane waves of random phase at a line array with half a wavelength between its antennas."""
    phases = sines[..., None] * np.arange(antennas) + 2 * rng.random((*sines.shape, 1))
    return np.exp(1j * np.pi * phases)


def _sines(rng: Rng, shape: tuple[int, ...], sector_deg: float) -> Real:
    return np.sin(rng.uniform(-1, 1, shape) * np.radians(sector_deg / 2))


def rician(rng: Rng, shape: Shape, *, k_db: float = 10, sector_deg: float = 120) -> Complex:
    """A direct path, k_db above Rayleigh scatter."""
    direct, ratio = _paths(rng, _sines(rng, shape[:2], sector_deg), shape[2]), 10 ** (k_db / 10)
    return (np.sqrt(ratio) * direct + complex_normal(rng, shape)) / np.sqrt(1 + ratio)


def line_of_sight(
    rng: Rng,
    shape: Shape,
    *,
    sector_deg: float = 120,
    reflection: float = 0.016,
    groups: int = 0,
    group_size: int = 2,
    gap: float = 0.02,
) -> Complex:
    """A direct path, and a reflection of this amplitude from anywhere.

    With `groups`, users stand evenly spread, except that those of a group are `gap` beamwidths
    apart, give or take a quarter.
    """
    count, users, antennas = shape
    if groups:
        sines = np.linspace(-0.85, 0.85, users) + rng.uniform(-0.03, 0.03, (count, users))
    else:
        sines = _sines(rng, (count, users), sector_deg)
    for user in range(groups * group_size):
        if user % group_size:
            sines[:, user] = sines[:, user - 1] + gap * 2 / antennas * rng.uniform(
                0.75, 1.25, count
            )
    direct, reflected = _paths(rng, np.stack([sines, rng.uniform(-1, 1, sines.shape)]), antennas)
    return (direct + reflection * reflected) / np.hypot(1, reflection)


MODELS: dict[str, Callable[..., Complex]] = {
    "rayleigh": rayleigh,
    "rician": rician,
    "correlated": correlated,
    "los": line_of_sight,
}
RANGES = {
    "spread_db": (0, 100),
    "rho": (0, 1),
    "k_db": (-100, 100),
    "sector_deg": (0, 180),
    "reflection": (0, 10),
    "groups": (0, checks.MAX_USERS),
    "group_size": (2, checks.MAX_USERS),
    "gap": (0, 100),
}


def tap_powers(taps: Any) -> tuple[float, ...]:
    """From a count, a list of powers, or text: "10", "10:decay_db=3", "1,0.5". They sum to 1."""
    decay_db = 0.0
    if isinstance(taps, str):
        text, options = parse_spec(taps)
        decay_db = checks.real("decay_db", options.pop("decay_db", 0), 0, 100)
        try:
            numbers = [float(word) for word in text.split(",")]
        except ValueError:
            numbers = []
        if options or not numbers:
            raise ValueError(f"taps must be like 10, 10:decay_db=3 or 1,0.5,0.1; got {taps!r}")
        taps = numbers if "," in text else numbers[0]
    if np.ndim(taps) == 0:
        taps = np.ones(checks.integer("taps", taps, 1, MAX_TAPS))
    powers = np.array([checks.real("a tap's power", power, 0, 1e30) for power in taps])
    if not (powers.any() and len(powers) <= MAX_TAPS):
        raise ValueError(f"taps must be 1 to {MAX_TAPS} powers that are not all zero")
    powers *= 10 ** (-decay_db / 10 * np.arange(len(powers)))
    return tuple((powers / powers.sum()).tolist())


@dataclass(frozen=True)
class Model:
    """With several taps, each is a draw of its own. `spread_db` lies between the first user's power
    and the last's."""

    name: str
    options: dict[str, Any]
    powers: tuple[float, ...]

    @classmethod
    def parse(cls, text: str, taps: Any = 1) -> "Model":
        name, options = parse_spec(text) if isinstance(text, str) else (text, {})
        allowed = option_names(checks.choice("a channel model", name, MODELS))
        for key, value in options.items():
            checks.choice(f"an option of {name}", key, allowed)
            check: Any = checks.integer if key.startswith("group") else checks.real
            options[key] = check(key, value, *RANGES[key])
        return cls(name, options, tap_powers(taps))

    @property
    def label(self) -> str:
        return format_spec(self.name, self.options)

    @property
    def axis(self) -> str | None:
        return "tap" if len(self.powers) > 1 else None

    def check_size(self, users: int, antennas: int) -> None:
        """Refuse now what `draw` could not give."""
        groups, size = self.options.get("groups", 0), self.options.get("group_size", 2)
        if groups * size > users:
            raise ValueError(f"{groups} groups of {size} are more than the {users} users")
        if len(self.powers) * users * antennas > MAX_ENTRIES:
            raise ValueError(
                f"{len(self.powers)} taps x {users} users x {antennas} antennas is more than the "
                f"limit of {MAX_ENTRIES:,}"
            )

    def draw(self, rng: Rng, count: int, users: int, antennas: int) -> Complex:
        """Complex64 (count, K, Nt), or (count, taps, K, Nt)."""
        options, taps = dict(self.options), len(self.powers)
        spread_db = options.pop("spread_db", 0)
        channels = MODELS[self.name](rng, (count * taps, users, antennas), **options)
        if spread_db:
            gains = np.logspace(0, -spread_db / 20, users)[:, None]
            channels = channels * gains / np.sqrt(np.mean(gains**2))
        if self.axis:
            channels = (
                channels.reshape(count, taps, users, -1) * np.sqrt(self.powers)[:, None, None]
            )
        return channels.astype(np.complex64, copy=False)


def option_names(model: str) -> list[str]:
    _, _, *own = inspect.signature(MODELS[model]).parameters
    return [*own, "spread_db"]


def is_model(channels: object) -> bool:
    return isinstance(channels, str) and channels.split(":")[0].strip() in MODELS
