"""Lists the numeric arrays of each kind of file, with their shapes, before any is read."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ...phy.types import Array
from . import hdf5, matlab, netcdf
from .entry import Entries, Entry, Names, damage_reported, guarded
from .text import looks_like_text, read_text

BINARY_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".hdf", ".nc")


class UnknownFormatError(ValueError):
    """The file may be raw samples."""


@contextmanager
def open_entries(path: Path, axes: Names | None, shape: tuple[int, ...] = ()) -> Iterator[Entries]:
    """The file's arrays by name; a format without names has the one name "". Content decides."""
    with ExitStack() as stack:
        head = stack.enter_context(path.open("rb")).read(4096)
        suffix = path.suffix.lower()
        if not head:
            raise ValueError("the file is empty")
        if head.startswith(b"\x93NUMPY"):
            found = _npy("", lambda: path.open("rb"))
        elif head[:4] == b"PK\3\4" and suffix not in (".xlsx", ".ods"):
            found = _npz(path, stack)
        elif head.startswith(b"MATLAB 7.3") or hdf5.is_hdf5(path):
            found = hdf5.entries(path, stack, head.startswith(b"MATLAB"))
        elif head[126:128] in (b"IM", b"MI") and b"\0" in head[124:126]:
            found = matlab.entries(path, "<" if head[126:128] == b"IM" else ">")
        elif head[:4] in (b"CDF\1", b"CDF\2"):
            found = netcdf.entries(path)
        elif head[:4] == b"CDF\5":
            raise ValueError("it is NetCDF in the CDF-5 form; convert it with nccopy -k nc4")
        elif suffix in BINARY_SUFFIXES or head.startswith(b"MATLAB 5.0 MAT-file"):
            raise ValueError(f"it is truncated, damaged or no {suffix} file: its header is wrong")
        elif looks_like_text(head):
            found = {"": read_text(path, axes)}
        elif shape:
            found, shape = _raw(path, shape), ()
        else:
            raise UnknownFormatError(
                "it is none of .npy, .npz, .mat (v5 to v7.3), HDF5, NetCDF and text such as CSV"
            )
        if shape:
            raise ValueError("shape is for raw samples, but this file states its own")
        yield found


def _npy(name: str, opener: Callable[[], IO[bytes]]) -> Entries:
    def read() -> Array:
        with opener() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    with damage_reported("NumPy"), opener() as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.kind in "iufc":
        return {name: Entry(shape, dtype.itemsize, guarded("NumPy", read))}
    if name:
        return {}
    kind = (
        "pickled Python objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
    )
    raise ValueError(f"it holds {kind}; save an array of float or complex numbers")


def _npz(path: Path, stack: ExitStack) -> Entries:
    with damage_reported("NumPy"):
        archive = stack.enter_context(zipfile.ZipFile(path))
    entries: Entries = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            entries |= _npy(member.removesuffix(".npy"), partial(archive.open, member))
    return entries


def _raw(path: Path, shape: tuple[int, ...]) -> Entries:
    """Complex64 values, as a File Sink writes them. The shape repeats until the file ends."""
    size, each = path.stat().st_size, 8 * abs(math.prod(shape))
    if size % each:
        raise ValueError(f"its {size} bytes are no multiple of the {each} that shape {shape} takes")
    if -1 in shape:
        shape = tuple(size // each if length == -1 else length for length in shape)
    elif size > each:
        shape = size // each, *shape
    return {"": Entry(shape, 8, lambda: np.fromfile(path, "<c8").reshape(shape))}
