"""Classic NetCDF files."""

from functools import partial
from pathlib import Path

from ...phy import checks
from ...phy.libraries import numpy_mismatch_explained
from .entry import Entries, Entry, damage_reported
from .packing import unpacked


def entries(path: Path) -> Entries:
    with numpy_mismatch_explained("SciPy"):
        from scipy.io import netcdf_file  # noqa: PLC0415 (slow to load, and seldom needed)

    if path.stat().st_size > checks.MAX_FILE_BYTES:
        raise ValueError(f"it is larger than the limit of {checks.MAX_FILE_BYTES >> 30} GiB")
    found: Entries = {}
    with damage_reported("NetCDF"), netcdf_file(path, mmap=False) as file:
        for name, variable in file.variables.items():
            if variable.shape and variable.typecode() != "c":
                stored = variable[:]
                read = partial(unpacked, stored, variable._attributes, is_netcdf=True)
                found[name] = Entry(stored.shape, stored.itemsize, read)
    return found
