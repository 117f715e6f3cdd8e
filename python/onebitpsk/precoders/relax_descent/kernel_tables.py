"""What the kernels of both forms need to know of a link, laid out as in lib/kernel.h."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...phy.dac import Dac
from ...phy.kernels import extension
from ...phy.user_modulations import UserModulations
from ..native import Kernel
from .antenna_order import antenna_order


def kernel_for(dac: Dac, kernel: Kernel | None) -> Kernel | None:
    """Return `kernel`, or None if it lacks this DAC, so that NumPy must run."""
    return kernel if kernel and dac.kind in extension().dacs else None


@lru_cache(maxsize=64)
def link_tables(modulations: UserModulations, antennas: int, dac: Dac) -> dict[str, Any]:
    """Return the fields of the struct Link."""
    axes, angles = modulations.cone_tables
    normals = modulations.normal_table
    points = np.zeros((len(axes), 8), np.complex64)
    points[:, :3] = np.transpose([modulations.point_table, axes, np.exp(1j * angles)])
    points[:, 4 : 4 + normals.shape[1]] = normals
    return {
        "points": points.view(np.float32),
        "constellations": np.stack([modulations.first_rows, modulations.orders], 1).astype("i"),
        "edges": normals.shape[1],
        "half_distance": modulations.half_distance,
        "antenna_order": antenna_order(antennas),
        "dac": dac.kind,
        "dac_size": dac.size,
    }
