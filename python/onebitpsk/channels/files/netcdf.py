"""Classic NetCDF files, and the conventions that NetCDF-4 shares with them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...phy import checks
from ...phy.libraries import numpy_mismatch_explained
from ...phy.types import Array
from .entry import Entries, damage_reported, in_memory

# What the library leaves where nothing was written. Bytes have no such value.
DEFAULT_FILLS = {
    "f4": 9.9692099683868690e36,
    "f8": 9.9692099683868690e36,
    "i2": -32767,
    "i4": -2147483647,
    "i8": -9223372036854775806,
    "u2": 65535,
    "u4": 4294967295,
}


def unpacked(values: Array, attributes: Mapping[str, Any], is_netcdf: bool) -> Array:
    """With NaN for the missing values, and scaled as the attributes say."""
    marks = [
        np.ravel(attributes[key]) for key in ("_FillValue", "missing_value") if key in attributes
    ]
    fills = [fill for mark in marks if mark.dtype.kind in "iuf" for fill in mark]
    kind = values.dtype.str[1:]
    if kind in DEFAULT_FILLS and (kind[0] == "f" or (is_netcdf and "_FillValue" not in attributes)):
        fills.append(DEFAULT_FILLS[kind])
    is_missing = np.isin(values, np.array(fills).astype(values.dtype))
    if {"scale_factor", "add_offset"} & set(attributes):
        values = values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    return np.where(is_missing, np.nan, values) if is_missing.any() else values


def entries(path: Path) -> Entries:
    with numpy_mismatch_explained("SciPy"):
        from scipy.io import netcdf_file  # noqa: PLC0415 (slow to load, and seldom needed)

    if path.stat().st_size > checks.MAX_FILE_BYTES:
        raise ValueError(f"it is larger than the limit of {checks.MAX_FILE_BYTES >> 30} GiB")
    with damage_reported("NetCDF"), netcdf_file(path, mmap=False) as file:
        numeric = {k: v for k, v in file.variables.items() if v.shape and v.typecode() != "c"}
        return {k: in_memory(unpacked(v[:], v._attributes, True)) for k, v in numeric.items()}
