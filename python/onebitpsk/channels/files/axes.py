"""The meaning of a stored array's axes."""

import math
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

from ...phy import checks
from ...phy.ofdm import Ofdm
from ...phy.types import Array
from .entry import Entry, Names, join_parts

STANDARD = ("realization", "subcarrier", "tap", "user", "antenna", "iq")
DEFAULT = ("realization", "user", "antenna")


class Need(NamedTuple):
    """The link that a file is read for. Without a size, any users and antennas fit."""

    users: int = 0
    antennas: int = 0
    picks: bool = False  # whether the file may hold more users
    grid: Ofdm | None = None

    @property
    def has_size(self) -> bool:
        return self.antennas > 0

    def fits(self, users: int, antennas: int) -> bool:
        if not self.has_size:
            return True
        return antennas == self.antennas and (
            users >= self.users if self.picks else users == self.users
        )


def parse_axes(axes: str | None) -> Names | None:
    if axes is None or axes == "":
        return None
    if not isinstance(axes, str):
        raise TypeError(f"axes must be a string such as 'antenna,user,realization', got {axes!r}")
    words = axes.lower().replace("realisation", "realization").split(",")
    names = tuple(word.strip().removesuffix("s") for word in words)
    single = [name for name in names if name != "realization"]
    if {"tap", "subcarrier"} <= set(names):
        raise ValueError(f"axes may name taps or subcarriers, but not both; got {axes!r}")
    if not set(names) <= set(STANDARD) or len(set(single)) < len(single) or "antenna" not in names:
        raise ValueError(
            f"axes must name each axis once, antenna among them, from {', '.join(STANDARD)}; "
            f"only realization may repeat. Got {axes!r}"
        )
    return names


def _padded(shape: tuple[int, ...], names: Names) -> Names:
    """`names` for the axes longer than 1. The others fold into the realisations."""
    rest = iter(names)
    return tuple(next(rest) if length > 1 else "realization" for length in shape)


def name_axes(entry: Entry, given: Names | None, need: Need | None) -> Names:
    """One name for each of the entry's axes."""
    shape, names = entry.shape, entry.names or given or DEFAULT
    if 0 in shape:
        raise ValueError(f"its array is empty, with shape {shape}")
    if entry.names and given not in (None, entry.names):
        raise ValueError(f"its header names the axes {','.join(names)}, so leave out axes")
    if entry.matlab and given and "antenna" in given[: len(shape)]:
        names = names[: len(shape)]  # MATLAB drops the last axes if they have length 1
    long = sum(length > 1 for length in shape)
    for chosen in (names, tuple(name for name in names if name != "realization")):
        if len(chosen) in (len(shape), long):
            names = chosen if len(chosen) == len(shape) else _padded(shape, chosen)
            break
    else:
        said = f"{','.join(given)} are {len(given)}" if given else "the default names 2 or 3"
        raise ValueError(
            f"its array has shape {shape}, but {said}; name its {long} axes that are longer than "
            f"1, from {', '.join(STANDARD)}. {_advice(entry, need)}"
        )
    if "iq" in names and shape[names.index("iq")] != 2:
        raise ValueError(f"the iq axis must have length 2, but {','.join(names)} is {shape}")
    return names


def link_size(shape: tuple[int, ...], names: Names) -> tuple[int, int]:
    lengths = dict(zip(names, shape, strict=True))
    return lengths.get("user", 1), lengths["antenna"]


def _band_axis(shape: list[int], taken: tuple[int, int], grid: Ofdm | None) -> int | None:
    """Return the axis beside the taken ones whose length suits the grid's subcarriers, if any."""
    if grid is None:
        return None
    free = [axis for axis in range(len(shape)) if axis not in taken]
    if exact := [axis for axis in free if shape[axis] in (grid.occupied, grid.fft_length)]:
        return exact[-1]
    # A single free axis of another length may as well hold the realisations of a flat channel.
    wider = [axis for axis in free if shape[axis] > grid.occupied]
    return wider[0] if len(wider) == 1 and len(free) > 1 else None


def guesses(entry: Entry, need: Need | None = None) -> Iterator[Names]:
    """Ways to name the axes that are longer than 1, the likeliest by their lengths first."""
    shape = [length for length in entry.shape if length > 1] or [1]
    places: list[tuple[int, int]] = list(permutations(range(len(shape)), 2))
    if need and need.users == 1:
        places += [(-1, index) for index in range(len(shape))]
    grid = need.grid if need else None

    def oddness(place: tuple[int, int]) -> tuple[float, ...]:
        user, antenna = place
        lacks_band = _band_axis(shape, place, grid) is None
        if entry.matlab:  # realisations come last
            return lacks_band, max(place), shape[user] > shape[antenna], user
        last = len(shape) <= 3
        return (
            lacks_band,
            user == 0 < len(shape) - 2,
            user > antenna,
            -antenna if last else -shape[antenna],
            -user,
        )

    for user, antenna in sorted(places, key=oddness) or [(-1, 0)]:
        band = _band_axis(shape, (user, antenna), grid)
        roles = {band: "subcarrier", user: "user", antenna: "antenna"}
        names = [roles.get(index, "realization") for index in range(len(shape))]
        if need is None or need.fits(*link_size(tuple(shape), tuple(names))):
            yield tuple(names)


def _advice(entry: Entry, need: Need | None) -> str:
    need = need or Need()

    def options(need: Need) -> str:
        found = list(guesses(entry, need))[: 4 if need.has_size else 1]
        return " or ".join(f"axes={','.join(names)!r}" for names in found)

    if need.has_size and (fitting := options(need)):
        return f"It fits when transposed: use {fitting}"
    if need.has_size and entry.shape == (need.users, 2 * need.antennas):
        return (
            "For a text file of real and imaginary columns, use axes='user,antenna,iq' if they "
            "alternate, or axes='user,iq,antenna'"
        )
    if need.has_size and (fitting := options(need._replace(picks=True))):
        return f"To take some of its users, use pick_users='random' or a list, with {fitting}"
    any_size = Need(grid=need.grid)
    names = next(guesses(entry, any_size))
    users, antennas = link_size(tuple(n for n in entry.shape if n > 1) or (1,), names)
    is_matlab_stack = entry.matlab and len(entry.shape) > 2
    habit = "MATLAB files mostly hold their realisations last. " if is_matlab_stack else ""
    return (
        f"{habit}It may be num_users={users} and num_antennas={antennas}, with "
        f"{options(any_size)}. `onebitpsk inspect FILE` judges the axes by their values"
    )


def check_size(entry: Entry, names: Names, need: Need | None, files: int) -> None:
    """Check against the limits, and against the link if there is one."""
    users, antennas = link_size(entry.shape, names)
    reading = f"shape {entry.shape}, read as {','.join(names)},"
    if files > 1 and "user" not in names:
        users = files
    if need and not need.fits(users, antennas):
        if need._replace(picks=True).fits(users, antennas):
            advice = "To take some of its users, use pick_users='random' or a list"
            if any(guesses(entry, need)):
                advice = f"{_advice(entry, need)}. {advice}"
        elif files > 1 and need.fits(files, need.antennas) and not any(guesses(entry, need)):
            advice = f"Each file may be one user. {_advice(entry, need._replace(users=1))}"
        else:
            advice = _advice(entry, need)
        raise ValueError(
            f"{reading} has {users} users x {antennas} antennas, but the link has "
            f"{need.users} x {need.antennas}. {advice}"
        )
    if antennas > checks.MAX_ANTENNAS:
        raise ValueError(
            f"{reading} has {antennas} antennas, and at most {checks.MAX_ANTENNAS} are allowed. "
            "If its order is another, set axes"
        )
    if math.prod(entry.shape) * max(entry.item_bytes, 8) * files > checks.MAX_FILE_BYTES:
        raise ValueError(
            f"an array of shape {entry.shape} unpacks to more than the limit of "
            f"{checks.MAX_FILE_BYTES >> 30} GiB; save fewer realisations"
        )


def arrange(values: Array, names: Names, kept: str | None) -> Array:
    """The array as (realisations, users, antennas), with the axis `kept` after the first."""
    size = link_size(values.shape, names)
    middle = [values.shape[names.index(kept)]] if kept else []
    values = values.transpose(sorted(range(len(names)), key=lambda i: STANDARD.index(names[i])))
    if "iq" in names:
        if values.dtype.kind == "c":
            raise ValueError("its values are complex already, so it has no iq axis")
        values = join_parts(values[..., 0], values[..., 1])
    return values.reshape(-1, *middle, *size)
