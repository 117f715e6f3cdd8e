"""Stored channels, fitted to a link: which users it takes, and at what scale."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..phy import checks
from ..phy.link import unit_power
from ..phy.ofdm import Ofdm, Wideband
from ..phy.types import Array, Complex
from .files import Need, Reading, read
from .files.subcarriers import check_on_grid

NORMALIZATIONS = ("matrix", "user", "none")


def has_channel(values: Array) -> Array:
    """Return (realisations, users): whether a user has any value but zero in a realisation."""
    return values.any(axis=-1).reshape(len(values), -1, values.shape[-2]).any(axis=1)


@dataclass(frozen=True)
class Pool:
    values: Complex  # (realisations, users, Nt), or with `axis` between the first two
    axis: str | None
    users: int  # of the link; fewer than are stored if they are drawn at random
    normalize: str
    with_blocked: Complex  # `values` before the users and realisations that no draw takes were cut

    @property
    def is_random(self) -> bool:
        return self.users < self.values.shape[-2]

    @cached_property
    def _has_channel(self) -> Array:
        return has_channel(self.values)

    def take(self, indices: Sequence[int], rng: np.random.Generator) -> Complex:
        """These realisations, from the first again after the last."""
        chosen = []
        for index in indices:
            realisation = self.values[index % len(self.values)]
            if self.is_random:
                candidates = np.flatnonzero(self._has_channel[index % len(self.values)])
                realisation = realisation[..., rng.choice(candidates, self.users, False), :]
            chosen.append(realisation)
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


def _without_empty_realisations(values: Array, grid: Ofdm | None, what: str) -> Array:
    kept = has_channel(values).any(axis=1)
    if not kept.any():
        raise ValueError(f"{what} holds nothing but zeros")
    if kept.all():
        return values
    cause = "" if grid else ", as guard subcarriers are,"
    warnings.warn(
        f"{what}: {(~kept).sum()} of {len(kept)} channels are all zero{cause} and are left out",
        stacklevel=2,
    )
    return values[kept]


def _tell_of_blocked_users(values: Array, numbers: Sequence[int], what: str, result: str) -> None:
    """Warn of the users who lack a channel in some realisation. `numbers` are the file's own."""
    is_blocked = ~has_channel(values)
    blocked = [str(numbers[user]) for user in np.flatnonzero(is_blocked.any(axis=0))]
    if not blocked:
        return
    if len(blocked) == 1:
        who = f"user {blocked[0]} has"
    else:
        listed = ", ".join(blocked[:10]) + (", ..." if len(blocked) > 10 else "")
        who = f"{len(blocked)} of {len(numbers)} users ({listed}) have"
    where = f"{is_blocked.any(axis=1).sum()} of {len(values)} realisations"
    warnings.warn(f"{what}: {who} no channel in {where}; {result}", stacklevel=2)


def _drawable(values: Array, users: int, what: str) -> Array:
    """Keep the realisations in which `users` users have a channel, and the users who ever do."""
    counts = has_channel(values).sum(axis=1)
    kept = counts >= users
    if not kept.any():
        raise ValueError(
            f"{what}: the link needs {users} users, but no realisation has more than "
            f"{counts.max()} with a channel. Use num_users={counts.max()}"
        )
    if not kept.all():
        warnings.warn(
            f"{what}: {(~kept).sum()} of {len(kept)} realisations have fewer than {users} users "
            "with a channel and are left out",
            stacklevel=2,
        )
        values = values[kept]
    is_ever_served = has_channel(values).any(axis=0)
    return values if is_ever_served.all() else values[..., is_ever_served, :]


def open_pool(
    channels: Any,
    reading: Reading,
    size: tuple[int, int],
    grid: Ofdm | None,
    pick_users: Any,
    normalize: str,
    realization: int | None = None,
) -> Pool:
    """From a file, several files or an array. With `realization`, the pool has only that one."""
    checks.choice("normalize", normalize, NORMALIZATIONS)
    picks = _picks(pick_users, size[0])
    what, axis, values = read(channels, reading, Need(*size, pick_users is not None, grid))
    if realization is not None:
        if not 0 <= realization < len(values):
            raise ValueError(
                f"{what} has realisations 0 to {len(values) - 1}, but no {realization}"
            )
        what, values = f"realisation {realization} of {what}", values[realization, None]
    if picks and max(picks) >= values.shape[-2]:
        raise ValueError(f"{what} has users 0 to {values.shape[-2] - 1}, but no user {max(picks)}")
    values = values if picks is None else values[..., picks, :]
    if axis and grid is None:
        raise ValueError(f"{what} has a tap axis, which needs an OFDM grid: give ofdm")
    if axis and grid:
        check_on_grid(grid, Wideband(axis, values), what)
    if not values.imag.any():
        text = f"{what} has no imaginary parts. If they are stored apart, use an iq axis or a pair"
        warnings.warn(f"{text} of variables", stacklevel=2)
    values = _without_empty_realisations(values, grid, what)
    with_blocked = values
    numbers = picks or range(values.shape[-2])
    if values.shape[-2] > size[0]:
        _tell_of_blocked_users(values, numbers, what, "the draw passes over such users")
        values = _drawable(values, size[0], what)
    else:
        _tell_of_blocked_users(values, numbers, what, "the errors there count")
    return Pool(values, axis, size[0], normalize, with_blocked)
