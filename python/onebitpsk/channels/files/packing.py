"""NetCDF's attribute conventions, which say how values are packed and which are missing.

They hold for classic files, and for NetCDF-4 and other HDF5 files alike.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...phy.types import Array
from .entry import as_text

Attributes = Mapping[str, Any]

# What the library leaves where nothing was written. Bytes have no such value.
DEFAULT_FILLS = {
    "f4": 9.9692099683868690e36,
    "f8": 9.9692099683868690e36,
    "i2": -32767,
    "i4": -2147483647,
    "i8": -9223372036854775806,
    "u2": 65535,
    "u4": 4294967295,
    "u8": 18446744073709551614,
}
LIMITS = ("valid_range", "valid_min", "valid_max")
SCALING = ("scale_factor", "add_offset")
ATTRIBUTES = ("_Unsigned", "_FillValue", "missing_value", *LIMITS, *SCALING)


def unpacked(stored: Array, attributes: Attributes, is_netcdf: bool) -> Array:
    """Return stored * scale_factor + add_offset, with NaN for the missing and invalid values."""
    packed = stored.view(_meant_type(stored.dtype, attributes))
    values = _scaled(packed, attributes)
    is_missing = _is_unwritten(stored, packed.dtype, attributes, is_netcdf)
    is_missing |= _is_marked(packed, attributes)
    is_missing |= _is_invalid(packed, values, attributes)
    return np.where(is_missing, np.nan, values) if is_missing.any() else values


def _meant_type(dtype: np.dtype, attributes: Attributes) -> np.dtype:
    """Classic files have only signed integers, so _Unsigned says how their bits are meant."""
    word = as_text(np.ravel(attributes.get("_Unsigned", ""))[0]).lower()
    if dtype.kind == "i" and word == "true":
        return np.dtype(dtype.str.replace("i", "u"))
    if dtype.kind == "u" and word == "false":
        return np.dtype(dtype.str.replace("u", "i"))
    return dtype


def _numbers(attributes: Attributes, name: str) -> Array:
    """Return an attribute's numbers, which may be written as text. It may have none."""
    values = np.ravel(attributes.get(name, []))
    if values.dtype.kind in "iuf":
        return values
    words = " ".join(map(as_text, values)).replace(",", " ").split()
    try:
        return np.array([float(word) for word in words])
    except ValueError:
        return np.zeros(0)


def _required(attributes: Attributes, name: str, count: int) -> Array:
    numbers = _numbers(attributes, name)
    if len(numbers) != count:
        expected = "one number" if count == 1 else f"{count} numbers"
        raise ValueError(f"its attribute {name} must be {expected}, but is {attributes[name]!r}")
    return numbers


def _scaled(packed: Array, attributes: Attributes) -> Array:
    if not any(name in attributes for name in SCALING):
        return packed
    scale = _required(attributes, "scale_factor", 1)[0] if "scale_factor" in attributes else 1
    offset = _required(attributes, "add_offset", 1)[0] if "add_offset" in attributes else 0
    if packed.dtype.kind in "iu" and not isinstance(scale, np.floating):
        packed = packed.astype(float)  # integers would overflow
    return packed * scale + offset


def _as_packed(number: Any, dtype: np.dtype) -> Any:
    """Return an attribute's number in a form that compares rightly with values of this type."""
    if dtype.kind in "fc":
        with np.errstate(over="ignore"):
            return dtype.type(number)
    is_other_sign = number.dtype.kind in "iu" and number.dtype.kind != dtype.kind
    if is_other_sign and number.dtype.itemsize == dtype.itemsize:
        return number.astype(dtype).item()  # _Unsigned holds for the attributes too
    return number.item()


def _is_unwritten(stored: Array, meant: np.dtype, attributes: Attributes, is_netcdf: bool) -> Array:
    fill = DEFAULT_FILLS.get(stored.dtype.str[1:])
    # No channel has the default fill of floats, but it may well have that of integers.
    applies = stored.dtype.kind == "f" or (is_netcdf and "_FillValue" not in attributes)
    if fill is None or not applies:
        return np.zeros(stored.shape, bool)
    is_fill = stored == stored.dtype.type(fill)
    if meant != stored.dtype:
        # With the other sign, the fill lies in the middle of the range. Only whole rows count.
        is_fill &= is_fill.all(axis=-1, keepdims=True)
    return is_fill


def _is_marked(packed: Array, attributes: Attributes) -> Array:
    is_marked = np.zeros(packed.shape, bool)
    for mark in (*_numbers(attributes, "_FillValue"), *_numbers(attributes, "missing_value")):
        is_marked |= packed == _as_packed(mark, packed.dtype)
        if mark.dtype.kind == packed.dtype.kind == "f" and mark.itemsize < packed.itemsize:
            # A mark of 1e20 in single precision is not quite the 1e20 of double precision.
            with np.errstate(over="ignore"):
                is_marked |= packed.astype(mark.dtype) == mark
    return is_marked


def _limits(attributes: Attributes) -> tuple[Any, Any]:
    """Return the lowest and the highest valid value. One that is not given is None."""
    if "valid_range" in attributes:
        low, high = _required(attributes, "valid_range", 2)
        return low, high
    low = _required(attributes, "valid_min", 1)[0] if "valid_min" in attributes else None
    high = _required(attributes, "valid_max", 1)[0] if "valid_max" in attributes else None
    return low, high


def _is_outside(values: Array, low: Any, high: Any) -> Array:
    if values.dtype.kind == "c":
        return _is_outside(values.real, low, high) | _is_outside(values.imag, low, high)
    is_outside = np.zeros(values.shape, bool)
    if low is not None:
        is_outside |= values < _as_packed(low, values.dtype)
    if high is not None:
        is_outside |= values > _as_packed(high, values.dtype)
    return is_outside


def _is_invalid(packed: Array, values: Array, attributes: Attributes) -> Array:
    """The conventions give the limits in packed units, but some writers use unpacked ones.

    That shows in limits that are floats, on packed values that are integers.
    """
    limits = _limits(attributes)
    if_packed = _is_outside(packed, *limits)
    has_float_limits = any(isinstance(limit, np.floating) for limit in limits)
    if not (has_float_limits and packed.dtype.kind in "iu" and values.dtype.kind == "f"):
        return if_packed
    if_unpacked = _is_outside(values, *limits)
    if if_packed.mean() > 0.5 > if_unpacked.mean():
        return if_unpacked
    if (if_packed != if_unpacked).any():
        warnings.warn(
            "its valid range is given in floats, but its values are packed as integers. The range "
            f"is applied before scaling, where {if_packed.sum()} values lie outside it; after "
            f"scaling, {if_unpacked.sum()} would",
            stacklevel=2,
        )
    return if_packed
