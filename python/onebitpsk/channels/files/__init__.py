"""The one reader of channel files. Nothing in a file is unpickled or evaluated."""

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...phy import checks
from ...phy.ofdm import Ofdm, Wideband, checked_grid, response
from ...phy.types import Array, Complex
from .axes import Need, arrange, check_size, name_axes, parse_axes
from .containers import UnknownFormatError, open_entries
from .entry import Entries, in_memory
from .subcarriers import check_on_grid, on_grid, signed_numbers
from .variables import choose

FileName = str | os.PathLike[str]


class Reading(NamedTuple):
    variable: str | None = None
    axes: str | None = None
    shape: str | Sequence[int] | None = None
    skip_nan: bool = False
    subcarriers: str | Sequence[int] | None = None


class Stored(NamedTuple):
    what: str  # for messages
    axis: str | None  # "tap" or "subcarrier", if the values have such a second axis
    values: Complex


def load_channels(
    path: FileName | Sequence[FileName],
    variable: str | None = None,
    axes: str | None = None,
    *,
    shape: str | Sequence[int] | None = None,
    skip_nan: bool = False,
    subcarriers: str | Sequence[int] | None = None,
    ofdm: Ofdm | None = None,
) -> Complex:
    """Read channel matrices from files, without scaling them.

    The formats are .npy, .npz, MATLAB's .mat, HDF5, NetCDF, text and raw samples. Nothing in a file
    is unpickled or evaluated. A 2-D array is one realisation.

    Parameters
    ----------
    path : path or sequence of paths
        The files. Several follow each other as realisations. If `axes` names no user, each file is
        one user instead.
    variable : str or None
        The variable to read, if the file holds several. "a,b" joins a real and an imaginary part.
    axes : str or None
        The names of the file's axes in order, separated by commas. The names are realization, user,
        antenna, subcarrier, tap and iq. The default is "realization,user,antenna".
    shape : str, sequence of int or None
        The shape of each matrix in a file of raw complex64 samples, such as "16,128".
    skip_nan : bool
        Whether to leave out the realisations that hold NaN. Otherwise they are an error.
    subcarriers : str, sequence of int or None
        The subcarriers that the file holds: "centred", "fft", or their signed numbers, such as
        "-58:58".
    ofdm : Ofdm or None
        An OFDM grid, on whose S occupied subcarriers the frequency response is wanted. The file may
        hold subcarriers or taps.

    Returns
    -------
    ndarray of complex64, shape (realisations, K, Nt) or (realisations, n, K, Nt)
        With `ofdm`, n is S, and each realisation is a channel for `precode`. Otherwise a tap axis
        is kept as the second axis. So is a subcarrier axis if `subcarriers` is given: it then runs
        from the lowest subcarrier up, equally far on both sides, without DC and with its gaps
        interpolated. Any other subcarrier axis is folded into the realisations.
    """
    reading = Reading(variable, axes, shape, skip_nan, subcarriers)
    if ofdm is None:
        return read(path, reading).values
    grid = checked_grid(ofdm)
    return _frequency_response(read(path, reading, Need(grid=grid)), grid)


def _frequency_response(stored: Stored, grid: Ofdm) -> Complex:
    what, axis, values = stored
    shape = len(values), grid.occupied, *values.shape[-2:]
    if math.prod(shape) * values.itemsize > checks.MAX_FILE_BYTES:
        raise ValueError(
            f"{what}: on the grid it has shape {shape}, which is more than the limit of "
            f"{checks.MAX_FILE_BYTES >> 30} GiB; save fewer realisations"
        )
    if axis is None:
        warnings.warn(
            f"{what}: axes names no subcarrier or tap, so each of its {len(values)} matrices is "
            "taken as a flat channel, the same on all subcarriers",
            stacklevel=3,
        )
        return np.repeat(values[:, None], grid.occupied, axis=1)
    check_on_grid(grid, Wideband(axis, values), what)
    return np.ascontiguousarray(response(grid, Wideband(axis, values)))


def file_names(channels: Any) -> list[FileName] | None:
    """None if `channels` is an array."""
    paths = channels if isinstance(channels, list | tuple) and channels else [channels]
    return list(paths) if all(isinstance(path, str | os.PathLike) for path in paths) else None


def _raw_shape(shape: Any) -> tuple[int, ...]:
    if shape is None or (isinstance(shape, str) and not shape):
        return ()
    try:
        lengths = tuple(map(int, shape.split(",") if isinstance(shape, str) else shape))
    except (ValueError, TypeError):
        lengths = ()
    if not lengths or 0 in lengths or sum(n for n in lengths if n < 0) < -1:
        raise ValueError(f"shape must be lengths such as 16,128, of which one may be -1: {shape!r}")
    return lengths


@contextmanager
def opened(path: FileName, reading: Reading, need: Need | None = None) -> Iterator[Entries]:
    """The file's arrays. An error inside names the file."""
    file = Path(path).expanduser()
    if not file.exists():
        raise FileNotFoundError(f"channel file {str(path)!r} does not exist")
    if not file.is_file():
        raise ValueError(f"channel file {str(path)!r} is not a regular file")
    try:
        with open_entries(file, parse_axes(reading.axes), _raw_shape(reading.shape)) as entries:
            yield entries
    except UnknownFormatError as problem:
        example = f"{need.users},{need.antennas}" if need and need.has_size else "16,128"
        advice = f"For raw complex64 samples, give users and antennas as in shape={example!r}"
        raise ValueError(f"{file}: {problem}. {advice}") from problem
    except ValueError as problem:
        raise ValueError(f"{file}: {problem}") from problem


def arranged(
    entries: Entries, reading: Reading, need: Need | None = None, files: int = 1
) -> tuple[Array, str | None, bool]:
    """The values, their wideband axis, and whether they have an axis of users."""
    entry, given = choose(entries, reading.variable), parse_axes(reading.axes)
    names = name_axes(entry, given, need)
    check_size(entry, names, need, files)
    is_matlab_stack = entry.matlab and len(entry.shape) > 2 and min(entry.shape) > 1
    if need and is_matlab_stack and not given:
        warnings.warn(
            f"the shape {entry.shape} is read as realization,user,antenna, but MATLAB files mostly "
            "hold their realisations last; set axes to be sure",
            stacklevel=2,
        )
    is_named = reading.subcarriers is not None
    if is_named and "subcarrier" not in names:
        raise ValueError(f"subcarriers needs a subcarrier axis, but axes are {','.join(names)}")
    if is_named and need and not need.grid:
        raise ValueError("subcarriers needs an OFDM grid: give ofdm")
    wideband = ("tap", "subcarrier") if (need and need.grid) or is_named else ("tap",)
    axis = next((name for name in names if name in wideband), None)
    values = arrange(entry.read(), names, axis)
    if axis == "subcarrier":
        grid = need.grid if need else None
        numbers = signed_numbers(reading.subcarriers, entry.subcarriers, values.shape[1], grid)
        values = on_grid(values, numbers, grid)
    return values, axis, "user" in names


def read(channels: Any, reading: Reading, need: Need | None = None) -> Stored:
    """From a file, several files or an array. With `need`, they must fit that link."""
    if reading.variable is not None and not isinstance(reading.variable, str):
        raise TypeError(f"variable must be a name, got {reading.variable!r}")
    if (paths := file_names(channels)) is None:
        array = checks.numeric_array("channels, unless a file name,", channels)
        wide = ("realization", "subcarrier", "user", "antenna")
        names = wide if array.ndim == 4 and not reading.axes else None
        what, parts = "the array", [arranged({"": in_memory(array, names=names)}, reading, need)]
    else:
        named = paths if len(paths) <= 3 else [*paths[:3], "..."]
        what, parts = ", ".join(map(str, named)), []
        for path in paths:
            with opened(path, reading, need) as entries:
                parts.append(arranged(entries, reading, need, len(paths)))
    (values, axis, has_users), arrays = parts[0], [part[0] for part in parts]
    try:
        if len(arrays) > 1:
            if len({array.shape[has_users:] for array in arrays}) > 1:
                raise ValueError(f"their shapes differ: {sorted({a.shape for a in arrays})}")
            values = np.concatenate(arrays, axis=0 if has_users else -2)
        return Stored(what, axis, _single_precision(_finite(values, reading.skip_nan, what)))
    except ValueError as problem:
        raise ValueError(f"{what}: {problem}") from problem


def _finite(values: Array, skip_nan: bool, what: str) -> Array:
    finite = np.isfinite(values)
    kept = finite.reshape(len(values), -1).all(axis=1)
    if kept.all():
        return values
    if not (checks.flag("skip_nan", skip_nan) and kept.any()):
        index, *_, user, antenna = np.unravel_index(finite.argmin(), values.shape)
        problem = f"it holds NaN or infinity at realisation {index}, user {user}, antenna {antenna}"
        if kept.any():
            problem += (
                f". To leave out the {(~kept).sum()} of {len(kept)} that do, use skip_nan=True"
            )
        raise ValueError(problem)
    text = f"{what}: {(~kept).sum()} of {len(kept)} realisations hold NaN and are left out"
    warnings.warn(text, stacklevel=2)
    return values[kept]


def _single_precision(values: Array) -> Complex:
    with np.errstate(over="ignore"):
        channels = np.array(values, dtype=np.complex64, order="C")
    if not np.isfinite(channels).all() or (values.any() and not channels.any()):
        raise ValueError("its values lie outside single precision (1e-38 to 3e38); scale them")
    return channels
