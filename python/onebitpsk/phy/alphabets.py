"""The table of modulations and the table of DACs."""

import reprlib
from functools import cache
from typing import Any

import numpy as np

from . import checks
from .dac import Dac
from .level_dac import LevelDac
from .modulation import Modulation
from .phase_dac import PhaseDac
from .psk import Psk
from .qam import Qam
from .types import Complex

MODULATIONS: dict[str, type[Modulation]] = {"psk": Psk, "qam": Qam}
DACS: dict[str, type[Dac]] = {"level": LevelDac, "phase": PhaseDac}


@cache
def _made(kind: Any, size: int) -> Any:
    """One of each, as they keep their tables."""
    return kind(size)


def make_modulation(order: object, kind: object = "psk") -> Modulation:
    family = MODULATIONS[checks.choice("modulation", kind, MODULATIONS)]
    problem = (
        f"order must be a power of two that {family.kind.upper()} has "
        f"({', '.join(map(str, family.orders))}), got {reprlib.repr(order)}"
    )
    if (number := checks.whole(order, problem)) not in family.orders:
        raise ValueError(problem)
    return _made(family, number)


def make_dac(name: object) -> Dac:
    """The DAC of a name such as "3-level"."""
    size, _, kind = name.partition("-") if isinstance(name, str) else ("", "", "")
    if kind in DACS and size.isdecimal() and int(size) in DACS[kind].sizes:
        return _made(DACS[kind], int(size))
    known = " or ".join(f"{d.sizes[0]}-{d.kind} to {d.sizes[-1]}-{d.kind}" for d in DACS.values())
    raise ValueError(f"dac must be {known}; got {reprlib.repr(name)}")


def points(order: int, modulation: str = "psk") -> Complex:
    """Return a constellation's points by symbol index, at unit mean energy.

    Parameters
    ----------
    order : int
        The number of points: a power of two from 2 to 256. QAM has 4, 16, 64 or 256.
    modulation : {"psk", "qam"}
        The family of the constellation.

    Returns
    -------
    ndarray of complex128, shape (order,)
        The points. `points(order)[indices]` are the symbols that the users are to receive.
    """
    return np.array(make_modulation(order, modulation).points, np.complex128)
