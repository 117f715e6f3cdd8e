"""Stored channels, fitted to a link: which users it takes, and at what scale."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..phy import checks
from ..phy.link import unit_power
from ..phy.ofdm import Ofdm, Wideband, check_wideband, response
from ..phy.types import Array, Complex
from .files import Need, Reading, read

NORMALIZATIONS = ("matrix", "user", "none")


@dataclass(frozen=True)
class Pool:
    values: Complex  # (realisations, users, Nt), or with `axis` between the first two
    axis: str | None
    users: int  # of the link; fewer than are stored if they are drawn at random
    normalize: str

    @property
    def is_random(self) -> bool:
        return self.users < self.values.shape[-2]

    def take(self, indices: Sequence[int], rng: np.random.Generator) -> Complex:
        """These realisations, from the first again after the last."""
        pooled, chosen = self.values.shape[-2], []
        for index in indices:
            users: Any = rng.choice(pooled, self.users, False) if self.is_random else slice(None)
            chosen.append(self.values[index % len(self.values)][..., users, :])
        channels = np.array(chosen)
        if self.normalize == "none":
            return channels
        # Moving the users forward makes each row, or each matrix, one run of values.
        runs = np.moveaxis(channels, -2, 1)
        shape = (*runs.shape[:2], 1, -1) if self.normalize == "user" else (*runs.shape[:2], -1)
        channels = np.moveaxis(unit_power(runs.reshape(shape)).reshape(runs.shape), 1, -2)
        return channels / np.sqrt(channels.shape[1]) if self.axis == "tap" else channels


def _picks(pick_users: Any, users: int) -> list[int] | None:
    if pick_users is None or (isinstance(pick_users, str) and pick_users == "random"):
        return None
    try:
        words = pick_users.split(",") if isinstance(pick_users, str) else list(pick_users)
        picks = [checks.integer("", int(w) if isinstance(w, str) else w, 0) for w in words]
    except (ValueError, TypeError):
        picks = []
    if len(set(picks)) != users or len(picks) != users:
        raise ValueError(
            f"pick_users must be 'random', or {users} different users counted from 0; "
            f"got {pick_users!r}"
        )
    return picks


def _without_silence(values: Array, grid: Ofdm | None, what: str) -> Array:
    """Leaves out the realisations that are all zero, and tells of users without a channel."""
    heard = values.any(axis=-1).reshape(len(values), -1, values.shape[-2]).any(axis=1)
    kept = heard.any(axis=1)
    if not kept.any():
        raise ValueError(f"{what} holds nothing but zeros")
    if not kept.all():
        cause = "" if grid else ", as guard subcarriers are,"
        warnings.warn(
            f"{what}: {(~kept).sum()} of {len(kept)} channels are all zero{cause} and are left out",
            stacklevel=2,
        )
        values, heard = values[kept], heard[kept]
    if blocked := np.flatnonzero(~heard.all(axis=0)).tolist():
        warnings.warn(
            f"{what}: user {', '.join(map(str, blocked[:10]))} has no channel in "
            f"{(~heard.all(axis=1)).sum()} of {len(heard)} realisations; its errors there count",
            stacklevel=2,
        )
    return values


def open_pool(
    channels: Any,
    reading: Reading,
    size: tuple[int, int],
    grid: Ofdm | None,
    pick_users: Any,
    normalize: str,
) -> Pool:
    """From a file, several files or an array."""
    checks.choice("normalize", normalize, NORMALIZATIONS)
    picks = _picks(pick_users, size[0])
    what, axis, values = read(channels, reading, Need(*size, pick_users is not None, grid))
    if picks and max(picks) >= values.shape[-2]:
        raise ValueError(f"{what} has users 0 to {values.shape[-2] - 1}, but no user {max(picks)}")
    values = values if picks is None else values[..., picks, :]
    if axis and grid is None:
        raise ValueError(f"{what} has a tap axis, which needs an OFDM grid: give ofdm")
    if axis and grid:
        check_wideband(grid, axis, values.shape[1], what)
    if axis == "subcarrier" and grid:
        empty = ~response(grid, Wideband(axis, values.any(axis=(0, 2, 3))[:, None, None])).ravel()
        if empty.any():
            warnings.warn(
                f"{what}: {empty.sum()} of the occupied subcarriers are all zero, from "
                f"{grid.subcarriers[empty][0]} on, and their errors count. Occupy fewer, or "
                "name their order with subcarriers",
                stacklevel=2,
            )
    if not values.imag.any():
        text = f"{what} has no imaginary parts. If they are stored apart, use an iq axis or a pair"
        warnings.warn(f"{text} of variables", stacklevel=2)
    return Pool(_without_silence(values, grid, what), axis, size[0], normalize)
