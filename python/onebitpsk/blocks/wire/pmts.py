"""Arrays in and out of PMTs, quickly and in every form that people write."""

import ctypes
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from ...phy import checks
from ...phy.kernels import with_kernel
from ...phy.types import Complex

# PMT's own conversions go through Python objects one value at a time, and take 40 times as long.
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@with_kernel()
def _memory_at(capsule: Any, size: int) -> memoryview:
    characters = (ctypes.c_char * size).from_address(_capsule_pointer(capsule, None))
    return memoryview(characters).cast("B")


def known_memory_of(vector: Any, size: int) -> memoryview:
    """Return a view of a uniform vector that the caller knows to hold `size` bytes, and keeps."""
    return _memory_at(pmt.blob_data(vector), size) if size else memoryview(bytearray())


def memory_of(vector: Any, item_bytes: int = 8) -> memoryview:
    """Return a view of a uniform vector's bytes. The caller checks its type and keeps it alive."""
    return known_memory_of(vector, pmt.length(vector) * item_bytes)


def to_vectors(rows: Complex) -> Iterator[Any]:
    """Yield a c32vector of each entry along the first axis."""
    size = 8 * rows[0].size
    data = np.ascontiguousarray(rows, np.complex64).reshape(-1).view(np.uint8).data
    for index in range(len(rows)):
        vector = pmt.make_c32vector(size // 8, 0j)
        # Unlike NumPy's copy, this one keeps the GIL, which is slow to get back.
        known_memory_of(vector, size)[:] = data[index * size : (index + 1) * size]
        yield vector


def byte_vector(data: bytes) -> Any:
    vector = pmt.make_u8vector(len(data), 0)
    known_memory_of(vector, len(data))[:] = data
    return vector


def make_header(*entries: tuple[Any, int]) -> Any:
    """Return a PDU's dict of these keys and integers."""
    header = pmt.make_dict()
    for key, number in entries:
        header = pmt.dict_add(header, key, pmt.from_long(number))
    return header


def number_in(header: Any, key: Any) -> int | None:
    """Return an integer entry of a PDU's dict, or None if there is none."""
    try:
        value = pmt.dict_ref(header, key, pmt.PMT_NIL)
    except (ValueError, RuntimeError):  # not a dict
        return None
    if pmt.is_integer(value):
        return int(pmt.to_long(value))
    return int(pmt.to_uint64(value)) if pmt.is_uint64(value) else None


def items_of(value: Any) -> list[Any] | None:
    """Return the elements of a PMT vector, tuple or list."""
    if pmt.is_vector(value):
        return [pmt.vector_ref(value, i) for i in range(pmt.length(value))]
    if pmt.is_tuple(value):
        return [pmt.tuple_ref(value, i) for i in range(pmt.length(value))]
    items = []
    while pmt.is_pair(value):
        items.append(pmt.car(value))
        value = pmt.cdr(value)
    return items if items and pmt.is_null(value) else None


def split_pdu(value: Any) -> tuple[Any, Any] | None:
    """Return a PDU's dict and content, also if pmt.to_python has made a tuple of the pair."""
    if pmt.is_pair(value):
        content = pmt.cdr(value)
        if pmt.is_uniform_vector(content) or not items_of(value):
            return pmt.car(value), content
    items = items_of(value) or []
    if len(items) == 2 and (pmt.is_dict(items[0]) or pmt.is_symbol(items[0])):
        return None if values_of(items[0]) is not None else (items[0], items[1])
    return None


def values_of(value: Any) -> Complex | None:
    """Return a copy of a flat run of complex numbers, or None if `value` is anything else."""
    if pmt.is_c32vector(value):
        return np.frombuffer(memory_of(value), np.complex64).copy()
    with np.errstate(over="ignore"):
        if pmt.is_c64vector(value):
            return np.frombuffer(memory_of(value, 16), np.complex128).astype(np.complex64)
        items = items_of(value)
        if items and all(pmt.is_complex(i) or pmt.is_real(i) or pmt.is_integer(i) for i in items):
            return np.array([pmt.to_complex(item) for item in items]).astype(np.complex64)
    return None


def check_finite(values: Complex, what: str) -> None:
    if not checks.all_finite(values):
        raise ValueError(f"{what} holds NaN or infinity")
