"""The one reader of channel files. Nothing in a file is unpickled or evaluated."""

import math
import os
import warnings
from pathlib import Path

import numpy as np

from ...phy import checks
from ...phy.types import Array, Complex
from .axes import arrange, check_shape, name_axes, parse_axes
from .containers import Entry, open_entries


def load_channels(
    path: str | os.PathLike[str], variable: str | None = None, axes: str | None = None
) -> Complex:
    """Channel matrices from .npy, .npz, .mat, HDF5 or text: complex64 (realisations, K, Nt).

    `variable` chooses among several matrices. `axes` names the file's axes in order, from
    realization, user, antenna, subcarrier (folded into realisations) and iq (real, imaginary). The
    default is "realization,user,antenna", and a 2-D array is one realisation. Nothing is scaled.
    """
    return load_fitting(path, variable, axes)


def load_fitting(
    path: str | os.PathLike[str], variable: str | None, axes: str | None, *size: int
) -> Complex:
    """load_channels; if `size` gives (users, antennas), the file must match it."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"the path of the channels must be a file name, got {type(path).__name__}; "
            "save an array with numpy.save first"
        )
    if variable is not None and not isinstance(variable, str):
        raise TypeError(f"variable must be a name, got {variable!r}")
    names, file = parse_axes(axes), Path(path).expanduser()
    if not file.exists():
        raise FileNotFoundError(f"channel file {str(path)!r} does not exist")
    if not file.is_file():
        raise ValueError(f"channel file {str(path)!r} is not a regular file")
    try:
        with open_entries(file, names) as entries:
            entry = _choose(entries, variable)
            names = name_axes(entry.shape, names)
            check_shape(entry.shape, names, size)
            if math.prod(entry.shape) * max(entry.item_bytes, 8) > checks.MAX_FILE_BYTES:
                raise ValueError(
                    f"an array of shape {entry.shape} unpacks to more than the limit of "
                    f"{checks.MAX_FILE_BYTES >> 30} GiB; save fewer realisations"
                )
            channels = _single_precision(arrange(entry.read(), names))
    except ValueError as problem:
        raise ValueError(f"{file}: {problem}") from problem
    if size and not channels.imag.any():
        text = f"{file} has no imaginary parts. If they are stored apart, use an iq axis."
        warnings.warn(text, stacklevel=2)
    return channels


def _choose(entries: dict[str, Entry], variable: str | None) -> Entry:
    def listing(names: list[str]) -> str:
        shown = ", ".join(f"{name!r} {entries[name].shape}" for name in names[:20])
        return shown + (", ..." if len(names) > 20 else "")

    if list(entries) == [""]:
        if variable:
            raise ValueError(
                f"it holds one array without a name, so leave out variable={variable!r}"
            )
        return entries[""]
    if not entries:
        raise ValueError("it holds no array of numbers; join the matrices of a cell array into one")
    if variable:
        if variable.lstrip("/") not in entries:
            raise ValueError(
                f"it has no numeric variable {variable!r}, only {listing(list(entries))}"
            )
        return entries[variable.lstrip("/")]

    # MATLAB stores scalars and vectors with two axes too, so count the axes that are longer than 1.
    def rank(name: str) -> tuple[int, bool]:
        shape = entries[name].shape
        return min(sum(length > 1 for length in shape), 2), len(shape) > 1

    best = max(map(rank, entries))
    matrices = [name for name in entries if rank(name) == best]
    if len(matrices) > 1:
        raise ValueError(
            f"it holds several matrices: {listing(matrices)}; choose one with variable"
        )
    return entries[matrices[0]]


def _single_precision(values: Array) -> Complex:
    finite = np.isfinite(values)
    if not finite.all():
        index, user, antenna = np.unravel_index(finite.argmin(), values.shape)
        raise ValueError(
            f"it holds NaN or infinity at realisation {index}, user {user}, antenna {antenna}"
        )
    with np.errstate(over="ignore"):
        channels = np.array(values, dtype=np.complex64, order="C")
    if not np.isfinite(channels).all() or (values.any() and not channels.any()):
        raise ValueError("its values lie outside single precision (1e-38 to 3e38); scale them")
    return channels
