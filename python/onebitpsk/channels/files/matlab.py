"""MATLAB files up to v7."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...phy import checks
from ...phy.libraries import numpy_mismatch_explained
from ...phy.types import Array
from .entry import (
    Entries,
    Entry,
    as_text,
    damage_reported,
    guarded,
    in_memory,
    matlab_object,
    stacked,
)

NUMBERS = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}

# The format's numbers for the classes of variables. An opaque one is an object of a classdef, such
# as a string, a table or a datetime.
CELL, STRUCT, OBJECT, FUNCTION_HANDLE, OPAQUE = 1, 2, 3, 16, 17
NUMERIC_CLASSES = range(6, 16)
LOGICAL_FLAG = 0x200
MATRIX_ELEMENT, COMPRESSED_ELEMENT = 14, 15
HEADER_BYTES = 4096  # enough for a variable's flags, shape and names


class Variable(NamedTuple):
    name: str
    class_number: int
    size: int  # in bytes, unpacked
    shape: tuple[int, ...] = ()
    is_logical: bool = False
    object_class: str | None = None


def _elements(data: bytes, byte_order: str) -> Iterator[bytes]:
    """Yield the contents of the data elements that follow each other in `data`."""
    start = 0
    while True:
        kind, size = struct.unpack_from(f"{byte_order}II", data, start)
        if small_size := kind >> 16:  # up to four bytes are kept within the tag
            yield data[start + 4 : start + 4 + small_size]
            start += 8
        else:
            yield data[start + 8 : start + 8 + size]
            start += 8 + 8 * math.ceil(size / 8)


def _parse_header(header: bytes, byte_order: str) -> Variable:
    kind, size = struct.unpack_from(f"{byte_order}II", header)
    if kind != MATRIX_ELEMENT:
        raise ValueError(f"an element of type {kind} stands where a variable should")
    elements = _elements(header[8:], byte_order)
    (flags,) = struct.unpack_from(f"{byte_order}I", next(elements))
    class_number = flags & 0xFF
    if class_number == OPAQUE:  # it has no shape
        name, _type_system, class_name = (next(elements).decode("latin1") for _ in range(3))
        return Variable(name, class_number, size, object_class=class_name)

    shape = tuple(np.frombuffer(next(elements), f"{byte_order}i4").tolist())
    if min(shape) < 0:
        raise ValueError(f"a variable has the shape {shape}")
    name = next(elements).decode("latin1")
    object_class = None
    if class_number == OBJECT:
        object_class = next(elements).decode("latin1")
    elif class_number == FUNCTION_HANDLE:
        object_class = "function_handle"
    return Variable(name, class_number, size, shape, bool(flags & LOGICAL_FLAG), object_class)


def _variables(path: Path, byte_order: str) -> Iterator[Variable]:
    """List a file's variables without reading them. SciPy's whosmat fails on opaque objects."""
    with path.open("rb") as stream:
        stream.seek(128)
        while tag := stream.read(8):
            kind, size = struct.unpack(f"{byte_order}II", tag)
            end = stream.tell() + size
            if end > path.stat().st_size:
                raise EOFError("a variable runs past the end")
            start = stream.read(min(size, HEADER_BYTES))
            if kind == COMPRESSED_ELEMENT:
                header = zlib.decompressobj().decompress(start, HEADER_BYTES)
            else:
                header = tag + start
            stream.seek(end)
            yield _parse_header(header, byte_order)


def _object_class(value: Array) -> str | None:
    """Return the class of an object that SciPy found within a struct or a cell."""
    match type(value).__name__:
        case "MatlabFunction":
            return "function_handle"
        case "MatlabOpaque":
            # The class is the last of its texts, however SciPy names their fields.
            texts = [field for field in value.item(0) if isinstance(field, bytes | str)]
            return as_text(texts[-1])
    return None


def _is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc"


def _members(name: str, value: Array) -> Entries:
    """The arrays in a struct, a struct array or a cell array."""
    if object_class := _object_class(value):
        return {name: matlab_object(object_class)}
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
        from scipy.io import loadmat  # noqa: PLC0415 (slow to load, and seldom needed)

    def read(name: str) -> Array:
        return loadmat(str(path), appendmat=False, variable_names=[name])[name]

    found: Entries = {}
    with damage_reported("MATLAB"):
        variables = list(_variables(path, byte_order))
        for variable in variables:
            name = variable.name
            if not name or variable.is_logical:
                continue  # the variable without a name holds the objects' data
            if variable.object_class:
                found[name] = matlab_object(variable.object_class)
            elif variable.class_number in NUMERIC_CLASSES:
                item_bytes = variable.size // max(math.prod(variable.shape), 1)
                found[name] = Entry(variable.shape, item_bytes, guarded("MATLAB", read, name), True)
            elif variable.class_number in (CELL, STRUCT):
                if sum(other.size for other in variables) > checks.MAX_FILE_BYTES:
                    raise MemoryError(f"{name!r} and the rest unpack to more than the limit")
                found |= _members(name, read(name))
    return found
