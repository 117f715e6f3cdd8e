"""Channel state as PMTs: whole matrices for the precoder, single rows for the collector."""

import ctypes
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ...phy import checks
from ...phy.types import Complex

CSI, CHANNEL = pmt.intern("csi"), pmt.intern("channel")
_USERS, _ANTENNAS, _USER = pmt.intern("users"), pmt.intern("antennas"), pmt.intern("user")

# PMT's own conversions go through Python objects one value at a time, and take 40 times as long.
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _memory(vector: Any, item_bytes: int = 8) -> memoryview:
    """A uniform vector's bytes. The caller has checked its type and keeps it alive."""
    if (size := pmt.length(vector) * item_bytes) == 0:
        return memoryview(bytearray())
    address = _capsule_pointer(pmt.blob_data(vector), None)
    return memoryview((ctypes.c_char * size).from_address(address)).cast("B")


def _to_vectors(rows: Complex) -> Iterator[Any]:
    """A c32vector of each entry along the first axis."""
    size = 8 * rows[0].size
    data = np.ascontiguousarray(rows, np.complex64).reshape(-1).view(np.uint8).data
    for index in range(len(rows)):
        vector = pmt.make_c32vector(size // 8, 0j)
        # Unlike NumPy's copy, this one keeps the GIL, which is slow to get back.
        _memory(vector)[:] = data[index * size : (index + 1) * size]
        yield vector


def _header(*entries: tuple[Any, int]) -> Any:
    header = pmt.make_dict()
    for key, number in entries:
        header = pmt.dict_add(header, key, pmt.from_long(number))
    return header


@lru_cache(maxsize=16)
def _matrix_header(users: int, antennas: int) -> Any:
    return _header((_USERS, users), (_ANTENNAS, antennas))


def _number(header: Any, key: Any) -> int | None:
    try:
        value = pmt.dict_ref(header, key, pmt.PMT_NIL)
    except (ValueError, RuntimeError):  # not a dict
        return None
    if pmt.is_uint64(value):
        return int(pmt.to_uint64(value))
    return int(pmt.to_long(value)) if pmt.is_integer(value) else None


def _items(value: Any) -> list[Any] | None:
    """The elements of a PMT vector, tuple or list."""
    if pmt.is_vector(value):
        return [pmt.vector_ref(value, i) for i in range(pmt.length(value))]
    if pmt.is_tuple(value):
        return [pmt.tuple_ref(value, i) for i in range(pmt.length(value))]
    items = []
    while pmt.is_pair(value):
        items.append(pmt.car(value))
        value = pmt.cdr(value)
    return items if items and pmt.is_null(value) else None


def _pdu(value: Any) -> tuple[Any, Any] | None:
    """A PDU's header and content. A trip through pmt.to_python turns the pair into a tuple."""
    if pmt.is_pair(value) and (pmt.is_uniform_vector(pmt.cdr(value)) or not _items(value)):
        return pmt.car(value), pmt.cdr(value)
    items = _items(value) or []
    if len(items) == 2 and (pmt.is_dict(items[0]) or pmt.is_symbol(items[0])):
        return None if _values(items[0]) is not None else (items[0], items[1])
    return None


def _values(value: Any) -> Complex | None:
    """A copy of a flat run of complex numbers; None if `value` is anything else."""
    if pmt.is_c32vector(value):
        return np.frombuffer(_memory(value), np.complex64).copy()
    with np.errstate(over="ignore"):
        if pmt.is_c64vector(value):
            return np.frombuffer(_memory(value, 16), np.complex128).astype(np.complex64)
        items = _items(value)
        if items and all(pmt.is_complex(i) or pmt.is_real(i) or pmt.is_integer(i) for i in items):
            return np.array([pmt.to_complex(item) for item in items]).astype(np.complex64)
    return None


def _check_finite(values: Complex, what: str) -> None:
    if not np.isfinite(values.view(np.float32)).all():
        raise ValueError(f"{what} holds NaN or infinity")


def read_matrix(value: Any, users: int, antennas: int, what: str) -> Complex:
    """The finite (users, antennas) matrix in any accepted form. Errors call it `what`."""
    needed = f"{users} users x {antennas} antennas"
    stated: tuple[int | None, int | None] = None, None
    if pdu := _pdu(value):
        header, value = pdu
        stated = _number(header, _USERS), _number(header, _ANTENNAS)

    values = _values(value)
    if values is None:
        items = _items(value) or []
        rows = [row for row in map(_values, items) if row is not None]
        if not rows or len(rows) < len(items):
            raise TypeError(
                f"{what} is neither a complex vector (c32 or c64), a PDU of one, nor a list of rows"
            )
        if len(rows) != users or any(len(row) != antennas for row in rows):
            lengths = " or ".join(map(str, sorted({len(row) for row in rows})))
            raise ValueError(f"{what} holds {len(rows)} rows of {lengths} values, not {needed}")
        values = np.concatenate(rows)
    if values.size != users * antennas:
        raise ValueError(f"{what} holds {values.size} values; {needed} needs {users * antennas}")
    if stated[0] not in (None, users) or stated[1] not in (None, antennas):
        raise ValueError(f"{what} is marked {stated[0]} users x {stated[1]} antennas, not {needed}")
    _check_finite(values, what)
    return values.reshape(users, antennas)


def read_csi(value: Any, users: int, antennas: int, what: str) -> Complex:
    """Like read_matrix, for a matrix that a precoder can use."""
    matrix = read_matrix(value, users, antennas, what)
    if not matrix.view(np.float32).any():
        raise ValueError(f"{what} is all zero")
    return matrix


def read_stack(values: list[Any], users: int, antennas: int) -> Complex | None:
    """The quick way to read many matrices. None unless all are usable, and as csi_to_pmt gives."""
    header, size, memories = _matrix_header(users, antennas), 8 * users * antennas, []
    for value in values:
        if not (pmt.is_pair(value) and pmt.equal(pmt.car(value), header)):
            return None
        if not pmt.is_c32vector(vector := pmt.cdr(value)) or len(own := _memory(vector)) != size:
            return None
        memories.append(own)
    stack = np.frombuffer(bytearray().join(memories), np.complex64).reshape(-1, users, antennas)
    return stack if stack[:, 0, 0].all() and checks.all_finite(stack) else None


def stack_to_pmts(stack: Complex) -> list[Any]:
    header = _matrix_header(*stack.shape[1:])
    return [pmt.cons(header, vector) for vector in _to_vectors(stack)]


def csi_to_pmt(channel: ArrayLike) -> Any:
    """A (K, Nt) matrix as a PDU: a dict of `users` and `antennas`, and a row-major c32vector."""
    matrix = checks.numeric_array("channel", channel)
    if matrix.ndim != 2:
        raise ValueError(f"channel must have shape (K, Nt), got {matrix.shape}")
    checks.channel_size("channel", matrix.shape)
    return stack_to_pmts(matrix[None])[0]


def csi_from_pmt(value: Any, num_users: int, num_antennas: int) -> Complex:
    """The complex64 (K, Nt) matrix in a PDU, a bare c32 or c64 vector, or a list of rows.

    Raises TypeError or ValueError for what a precoder would reject.
    """
    if not isinstance(value, pmt.pmt_base):
        raise TypeError(f"value must be a PMT, got {type(value).__name__}")
    return read_csi(value, checks.users(num_users), checks.antennas(num_antennas), "csi")


def report_to_pmt(user: int, row: Complex | None) -> Any:
    """A user's report: its row of H, or an empty vector if it has none for this frame."""
    values = np.zeros(0, np.complex64) if row is None else row
    return pmt.cons(_header((_USER, user)), *_to_vectors(values[None]))


def read_report(value: Any, users: int, antennas: int) -> tuple[int, Complex | None]:
    pdu = _pdu(value)
    user, row = (_number(pdu[0], _USER), _values(pdu[1])) if pdu else (None, None)
    if user is None or row is None:
        raise TypeError(
            "a report must be a PDU: a dict with an integer `user`, and a complex vector"
        )
    if not 0 <= user < users:
        raise ValueError(f"a report names user {user}; there are users 0 to {users - 1}")
    if row.size not in (0, antennas):
        raise ValueError(f"the row of user {user} holds {row.size} values, not {antennas}")
    _check_finite(row, f"the row of user {user}")
    return user, row if row.size else None
