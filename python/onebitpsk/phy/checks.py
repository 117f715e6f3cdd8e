"""Argument checks and size limits. Each error names the argument, what came and what is allowed."""

import math
import numbers
import reprlib
from collections.abc import Collection

import numpy as np

from .kernels import with_kernel
from .types import Array, SymbolIndices

MAX_INTEGER = 2**63 - 1
MAX_USERS = 512
MAX_ANTENNAS = 4096
MAX_FILE_BYTES = 2**31
MAX_BUFFER_BYTES = 2**28


def whole(value: object, problem: str) -> int:
    """An integer, also from a float such as 8.0 or 1e5, which sliders and MATLAB give."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return int(value)
    raise TypeError(problem)


def integer(name: str, value: object, low: int, high: float = MAX_INTEGER) -> int:
    """An integer from `low` to `high`. MAX_INTEGER is named only to a value that exceeds it."""
    is_too_large = isinstance(value, int | float | np.integer) and value > high
    names_high = high < MAX_INTEGER or is_too_large
    allowed = f"from {low} to {high}" if names_high else f"of at least {low}"
    problem = f"{name} must be an integer {allowed}, got {reprlib.repr(value)}"
    if not low <= (number := whole(value, problem)) <= high:
        raise ValueError(problem)
    return number


def real(name: str, value: object, low: float, high: float) -> float:
    problem = f"{name} must be a number from {low:g} to {high:g}, got {reprlib.repr(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(problem)
    if not low <= float(value) <= high:
        raise ValueError(problem)
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}; got {reprlib.repr(value)}")
    return value


def users(value: object) -> int:
    return integer("num_users", value, 1, MAX_USERS)


def antennas(value: object) -> int:
    return integer("num_antennas", value, 1, MAX_ANTENNAS)


def seed(value: object) -> int:
    """A seed may have any size, such as the 128 bits of NumPy's SeedSequence."""
    return integer("seed", value, 0, math.inf)


def snr_db(value: object) -> float:
    """An SNR in dB; infinity means no noise."""
    return real("snr_db", value, -300, math.inf)


def channel_size(name: str, shape: tuple[int, ...]) -> None:
    """Check the last two axes of `shape` as (users, antennas)."""
    if not (1 <= shape[-2] <= MAX_USERS and 1 <= shape[-1] <= MAX_ANTENNAS):
        raise ValueError(
            f"{name} has {shape[-2]} users x {shape[-1]} antennas; "
            f"1 to {MAX_USERS} users and 1 to {MAX_ANTENNAS} antennas are allowed"
        )


def numeric_array(name: str, value: object) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, got rows of unequal size") from None
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must be an array of numbers, got {reprlib.repr(value)}")
    return array


@with_kernel()
def _all_finite_complex64(values: Array) -> bool:
    return bool(np.isfinite(values).all())


def all_finite(values: Array) -> bool:
    if values.dtype == np.complex64 and values.flags.c_contiguous:
        return _all_finite_complex64(values)
    return bool(np.isfinite(values).all())


def messages(
    values: Array, order: int | Array, first_item: int = 0, name: str = "message"
) -> SymbolIndices:
    """Return (T, K) `values` as bytes, if all are indices below `order`, or below their user's."""
    orders = np.asarray(order)
    if values.dtype.kind == "c" or (values.dtype.kind == "f" and (values != values.round()).any()):
        kind = "complex numbers" if values.dtype.kind == "c" else "fractions or NaN"
        raise TypeError(f"messages must be integers from 0 to {orders.max() - 1}, got {kind}")
    may_be_wrong = values.size and (values.max() >= orders.min() or values.min() < 0)
    if may_be_wrong and (is_wrong := (values < 0) | (values >= orders)).any():
        item, user = np.argwhere(is_wrong)[0]
        order = orders[user] if orders.ndim else order
        problem = (
            f"{name} {values[item, user]:.10g} for user {user} at item {first_item + int(item)} is "
            f"out of range: order {order} allows messages from 0 to {order - 1}"
        )
        if values.dtype == np.uint8:
            problem += ". If these are packed bytes, unpack them with bit_mapper"
        raise ValueError(problem)
    return values.astype(np.uint8, copy=False)
