"""HDF5, which MATLAB v7.3, Octave and NetCDF-4 also write."""

import contextlib
import importlib
from pathlib import Path
from typing import Any

import numpy as np

from ...phy.libraries import install_command, numpy_mismatch_explained
from ...phy.types import Array
from .entry import Entries, Entry, as_text, damage_reported, join_parts, matlab_object, stacked
from .matlab import NUMBERS
from .packing import ATTRIBUTES, DEFAULT_FILLS, unpacked

MARK = b"\x89HDF\r\n\x1a\n"
RECORDS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
PLAIN_CLASSES = NUMBERS | {"char", "logical", "cell", "struct", "canonical empty"}


def is_hdf5(path: Path) -> bool:
    """Its mark comes first, or after a user block of 512 bytes times a power of two."""
    with path.open("rb") as stream:
        for offset in (0, *(512 << power for power in range(22))):
            stream.seek(offset)
            if stream.read(len(MARK)) == MARK:
                return True
    return False


def _h5py(path: Path) -> Any:
    try:
        with numpy_mismatch_explained("h5py"):
            return importlib.import_module("h5py")
    except ModuleNotFoundError as error:
        raise ImportError(
            f"{path} is HDF5 or MATLAB v7.3, which needs h5py, from the extra [hdf5] or the "
            f"package python3-h5py. To install it, run: {install_command('h5py')}"
        ) from error


def _missing_filter(h5py: Any, dataset: Any) -> str | None:
    with contextlib.suppress(ImportError):
        importlib.import_module("hdf5plugin")
    settings = dataset.id.get_create_plist()
    for number, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            return f"{number} {as_text(name)}".strip()
    return None


def _matlab_class(node: Any) -> str:
    return as_text(node.attrs.get("MATLAB_class", "double"))


def _array(h5py: Any, node: Any, matlab: bool) -> Entry | None:
    kind = _matlab_class(node)
    if kind not in PLAIN_CLASSES:
        return matlab_object(kind)
    # Data that lives in other files is not followed.
    if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.shape:
        return None
    fields = {field.lower(): field for field in node.dtype.names or ()}
    parts = next(([fields[a], fields[b]] for a, b in RECORDS if {a, b} == set(fields)), None)
    if (
        kind not in NUMBERS
        or "MATLAB_empty" in node.attrs
        or not (parts or node.dtype.kind in "iufc")
    ):
        return None
    # MATLAB and Octave store their column-major arrays with the axes reversed.
    matlab = matlab or "MATLAB_class" in node.attrs

    def read() -> Array:
        if missing := _missing_filter(h5py, node):
            raise ValueError(
                f"it is compressed with the HDF5 plug-in filter {missing}, which is not installed; "
                f"to get the usual ones, run: {install_command('hdf5plugin')}"
            )
        with damage_reported("HDF5"):
            is_netcdf = "_NCProperties" in node.file.attrs or "DIMENSION_LIST" in node.attrs
            is_netcdf |= not parts and node.fillvalue == DEFAULT_FILLS.get(node.dtype.str[1:])
            attributes = {name: node.attrs[name] for name in ATTRIBUTES if name in node.attrs}
            stored = node[()]
        if parts:
            values = join_parts(*(unpacked(stored[part], attributes, is_netcdf) for part in parts))
        else:
            values = unpacked(stored, attributes, is_netcdf)
        return values.T if matlab else values

    return Entry(node.shape[::-1] if matlab else node.shape, node.dtype.itemsize, read, matlab)


def entries(path: Path, stack: contextlib.ExitStack, matlab: bool) -> Entries:
    h5py, found = _h5py(path), {}

    def cells(name: str, shape: tuple[int, ...], nodes: list[Any]) -> Entry | None:
        arrays = [_array(h5py, node, True) for node in nodes]
        empty = Entry((0,), 1, lambda: np.zeros(0))
        return stacked(name, shape, [a or empty for a in arrays]) if any(arrays) else None

    def octave(name: str, group: Any) -> Entry | None:
        kind, value = as_text(group["type"][()]), group["value"]
        if kind != "cell":
            return _array(h5py, value, True) if "matrix" in kind else None
        shape = tuple(value["dims"][()].tolist())
        members = np.reshape([key for key in sorted(value) if key != "dims"], shape).T
        return cells(name, members.shape, [value[key]["value"] for key in members.flat])

    def visit(name: str, node: Any) -> None:
        is_octave = "OCTAVE_NEW_FORMAT" in node.attrs
        if name.startswith("#") or "OCTAVE_NEW_FORMAT" in node.parent.attrs:
            return
        if _matlab_class(node.parent) == "function_handle":
            return
        if is_octave or matlab:
            name = name.replace("/value/", ".") if is_octave else name.replace("/", ".")
        if is_octave:
            entry = None if "._" in name else octave(name, node)
        elif isinstance(node, h5py.Dataset) and matlab and node.dtype == h5py.ref_dtype:
            entry = cells(name, node.shape[::-1], [node.file[link] for link in node[()].T.flat])
        else:
            entry = _array(h5py, node, matlab)
        if entry:
            found[name] = entry

    with damage_reported("HDF5"):
        stack.enter_context(h5py.File(path, "r")).visititems(visit)
    return found
