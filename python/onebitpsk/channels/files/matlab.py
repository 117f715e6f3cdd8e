"""MATLAB files up to v7."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...phy import checks
from ...phy.libraries import numpy_mismatch_explained
from ...phy.types import Array
from .entry import Entries, Entry, damage_reported, guarded, in_memory, stacked

NUMBERS = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}


def _sizes(path: Path, byte_order: str) -> Iterator[int]:
    """The unpacked bytes of each variable in a MATLAB v5 file."""
    with path.open("rb") as stream:
        stream.seek(128)
        while tag := stream.read(8):
            kind, size = struct.unpack(f"{byte_order}II", tag)
            end = stream.tell() + size
            if end > path.stat().st_size:
                raise EOFError("a variable runs past the end")
            if kind == 15:  # compressed
                inner = zlib.decompressobj().decompress(stream.read(4096), 8)
                size = struct.unpack(f"{byte_order}II", inner)[1]
            stream.seek(end)
            yield size


def _is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"


def _members(name: str, value: Array) -> Entries:
    """The arrays in a struct, a struct array or a cell array."""
    if _is_numeric(value):
        return {name: in_memory(value, True)}
    if not isinstance(value, np.ndarray) or not value.size:
        return {}
    if value.dtype.names:
        fields = [_members(f"{name}.{key}", value[key]) for key in value.dtype.names]
        return {key: entry for field in fields for key, entry in field.items()}
    if value.dtype != object:
        return {}
    cells = [_members(name, cell) for cell in value.flat]
    keys = dict.fromkeys(key for cell in cells for key in cell)
    empty = in_memory(np.zeros(0))
    return {
        key: stacked(key, value.shape, [cell.get(key, empty) for cell in cells]) for key in keys
    }


def entries(path: Path, byte_order: str) -> Entries:
    with numpy_mismatch_explained("SciPy"):
        from scipy.io import loadmat, whosmat  # noqa: PLC0415 (slow to load, and seldom needed)

    def read(name: str) -> Array:
        return loadmat(str(path), appendmat=False, variable_names=[name])[name]

    found: Entries = {}
    with damage_reported("MATLAB"):
        sizes, listed = list(_sizes(path, byte_order)), whosmat(str(path), appendmat=False)
        for (name, shape, kind), size in zip(listed, sizes, strict=True):
            item_bytes = size // max(int(np.prod(shape, dtype=float)), 1)
            entry = Entry(shape, item_bytes, guarded("MATLAB", read, name), True)
            if kind in NUMBERS and not name.startswith("__"):
                found[name] = entry
            elif kind in ("struct", "cell"):
                if sum(sizes) > checks.MAX_FILE_BYTES:
                    raise MemoryError(f"{name!r} and the rest unpack to more than the limit")
                found |= _members(name, read(name))
    return found
