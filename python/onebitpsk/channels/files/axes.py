"""The meaning of a stored array's axes."""

from itertools import permutations

import numpy as np

from ...phy import checks
from ...phy.types import Array

Names = tuple[str, ...]
STANDARD = ("realization", "subcarrier", "user", "antenna", "iq")


def parse_axes(axes: str | None) -> Names | None:
    if axes is None or axes == "":
        return None
    if not isinstance(axes, str):
        raise TypeError(f"axes must be a string such as 'antenna,user,realization', got {axes!r}")
    words = axes.lower().replace("realisation", "realization").split(",")
    names = tuple(word.strip().removesuffix("s") for word in words)
    if not set(names) <= set(STANDARD) or len(set(names)) < len(names) or "antenna" not in names:
        raise ValueError(
            f"axes must name each axis once, antenna among them, from {', '.join(STANDARD)}; "
            f"got {axes!r}"
        )
    return names


def name_axes(shape: tuple[int, ...], names: Names | None) -> Names:
    """One name for each axis of `shape`."""
    if 0 in shape:
        raise ValueError(f"its array is empty, with shape {shape}")
    chosen = names or ("realization", "user", "antenna")
    if len(chosen) == len(shape) + 1:
        chosen = tuple(name for name in chosen if name != "realization")
    if len(chosen) != len(shape):
        given = (
            f"axes={','.join(names)!r} names {len(names)}" if names else "the default names 2 or 3"
        )
        raise ValueError(
            f"its array has shape {shape}, but {given}; "
            f"name its {len(shape)} axes with axes, from {', '.join(STANDARD)}"
        )
    if "iq" in chosen and shape[chosen.index("iq")] != 2:
        raise ValueError(f"the iq axis must have length 2, but {','.join(chosen)} is {shape}")
    return chosen


def _link_size(shape: tuple[int, ...], names: Names) -> tuple[int, int]:
    lengths = dict(zip(names, shape, strict=True))
    return lengths.get("user", 1), lengths["antenna"]


def check_shape(shape: tuple[int, ...], names: Names, expected: tuple[int, ...]) -> None:
    """Check against the limits, and against (users, antennas) if `expected` is not empty."""
    found = _link_size(shape, names)
    reading = f"shape {shape}, read as {','.join(names)},"
    if expected and found != expected:
        problem = (
            f"{reading} has {found[0]} users x {found[1]} antennas, "
            f"but the link has {expected[0]} x {expected[1]}"
        )
        fitting = [other for other in permutations(names) if _link_size(shape, other) == expected]
        if fitting:
            options = " or ".join(f"axes={','.join(other)!r}" for other in fitting)
            raise ValueError(f"{problem}. It fits when transposed: use {options}")
        if shape == (expected[0], 2 * expected[1]):
            problem += (
                ". For a text file of real and imaginary columns, use axes='user,antenna,iq' if "
                "they alternate, or axes='user,iq,antenna'"
            )
        raise ValueError(f"{problem}. Change the number of users and antennas, or set axes")
    try:
        checks.channel_size(reading, found)
    except ValueError as problem:
        raise ValueError(f"{problem}. If its order is another, set axes") from None


def arrange(values: Array, names: Names) -> Array:
    """The array as (realisations, users, antennas)."""
    users, antennas = _link_size(values.shape, names)
    values = values.transpose([names.index(name) for name in STANDARD if name in names])
    if "iq" in names:
        if values.dtype.kind == "c":
            raise ValueError("its values are complex already, so it has no iq axis")
        values = join_parts(values[..., 0], values[..., 1])
    return values.reshape(-1, users, antennas)


def join_parts(real: Array, imaginary: Array) -> Array:
    values = real.astype(np.result_type(real.dtype, np.complex64))
    values.imag = imaginary
    return values
