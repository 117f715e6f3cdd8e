"""A channel whose users move: a sum of rays, each with a Doppler shift of its own."""

from dataclasses import replace

import numpy as np

from ..phy.ofdm import MAX_ENTRIES
from ..phy.types import Complex
from .convolution import Echoes
from .models import Model, Rng, line_of_sight, rician

SCATTERERS = 24
STEPS_A_CYCLE = 200  # between which it changes along a straight line
LONGEST_STEP = 4096  # samples


def _parts(model: Model) -> list[tuple[Model, float, int]]:
    """The models of its rays, each with its share of the power and its count."""
    options = model.options
    spread = {key: options[key] for key in options.keys() & {"spread_db"}}
    if model.name == "rician":
        own = {key: options[key] for key in options.keys() - {"k_db"}} | {"reflection": 0}
        ratio = 10 ** ((rician.__kwdefaults__ | options)["k_db"] / 10)  # type: ignore[operator]
        direct, rest = (
            replace(model, name="los", options=own),
            replace(model, name="rayleigh", options=spread),
        )
        return [(direct, ratio / (1 + ratio), 1), (rest, 1 / (1 + ratio), SCATTERERS)]
    if model.name == "los":
        share = 1 / (1 + (line_of_sight.__kwdefaults__ | options)["reflection"] ** 2)  # type: ignore[operator]
        direct = replace(model, options=options | {"reflection": 0})
        return [
            (direct, share, 1),
            (replace(model, options=spread | {"reflection": 0, "sector_deg": 180}), 1 - share, 1),
        ]
    return [(model, 1, SCATTERERS)]


def check_rays(model: Model, users: int, antennas: int) -> None:
    model.check_size(users, antennas)
    if (SCATTERERS + 1) * len(model.powers) * users * antennas > MAX_ENTRIES:
        raise ValueError(
            f"a moving channel may have {MAX_ENTRIES // (SCATTERERS + 1):,} taps x users x "
            f"antennas, got {len(model.powers)} x {users} x {antennas}"
        )


class Motion:
    """Scatterers lie evenly around a user, so their correlation in time is Bessel's J0."""

    def __init__(self, model: Model, rng: Rng, users: int, antennas: int) -> None:
        rays, angles = [], []
        for part, share, count in _parts(model):
            drawn = part.draw(rng, count, users, antennas).reshape(count, -1, users, antennas)
            rays.append(drawn * np.float32((share / count) ** 0.5))
            angles.append(np.pi * (np.arange(count) + rng.random((users, 1))) / count)
        by_user = np.concatenate(rays).transpose(2, 0, 1, 3)
        self._rays = np.ascontiguousarray(by_user).reshape(*by_user.shape[:2], -1)
        self._shifts, self._antennas = np.cos(np.concatenate(angles, axis=1)), antennas
        self._cycles, self.start, self.stop = 0.0, 0, 0
        self.first = self.last = self._taps()

    def _taps(self) -> Complex:
        turns = np.exp(2j * np.pi * self._shifts * self._cycles).astype(np.complex64)
        return (turns[:, None] @ self._rays).reshape(len(turns), -1, self._antennas).swapaxes(0, 1)

    def advance(self, doppler: float) -> None:
        """To the next step, in which the taps (L, K, Nt) go from `first` to `last`."""
        length = max(int(1 / max(STEPS_A_CYCLE * doppler, 1 / LONGEST_STEP)), 1)
        self.start, self.stop, self.first = self.stop, self.stop + length, self.last
        if doppler:
            self._cycles += doppler * length
            self.last = self._taps()


class MovingChannel:
    """Applies a Motion to a stream. Within each step the taps change along a straight line."""

    def __init__(self, model: Model, rng: Rng, users: int, antennas: int) -> None:
        self._motion = Motion(model, rng, users, antennas)
        self._echoes = Echoes(users)
        self._position = 0

    def apply(self, x: Complex, received: Complex, doppler: float) -> None:
        """Write what the users receive of the next samples x, without noise."""
        motion = self._motion
        done = 0
        while done < len(x):
            if self._position == motion.stop:
                motion.advance(doppler)
            count = min(motion.stop - self._position, len(x) - done)
            towards = None
            if motion.last is not motion.first:
                elapsed = self._position - motion.start + np.arange(count)
                towards = motion.last, (elapsed / (motion.stop - motion.start)).astype(np.float32)
            span = slice(done, done + count)
            self._echoes.convolve(motion.first, x[span], received[span], towards)
            done += count
            self._position += count
