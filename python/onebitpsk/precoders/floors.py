"""Error floors: errors that the points hold before any noise, and what to tell of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..phy.dac import Dac
from ..phy.modulation import Modulation
from .relax_descent.rules import margin_in_steps

NOTABLE = 1e-4  # as a share of the symbols
COARSE = 7  # DAC steps in the margin that zero-forcing gives


def explain_floor(
    method: object,
    size: tuple[int, int],
    modulation: Modulation,
    dac: Dac,
    options: Mapping[str, Any],
) -> str:
    """The likely cause, and what would help."""
    if options.get("csi_error"):
        return "the CSI is wrong. A smaller csi_error, more antennas or a lower order would help"
    if method == "relax-descent" and np.max(options.get("gain_db", 0)) > 0:
        return (
            "gain_db asks for more than the DACs reach. That pays only under a code; else lower it"
        )
    cures = ["more antennas", "more DAC levels", "fewer users", "a lower order"]
    if method != "relax-descent":
        cause, cures = (
            "the method does not make up for the DACs here",
            ["the method relax-descent", *cures],
        )
    else:
        cause = (
            f"the {dac.name} DAC is coarse for {modulation.name} at {size[1]} x {size[0]}"
            if margin_in_steps(size, modulation, dac) < COARSE
            else "the users' channels are too much alike, or too uneven"
        )
        cures.append(
            f"more effort (iterations, {'passes' if options.get('ofdm') else 'search_moves'})"
        )
    cures += ["OFDM"] * (not options.get("ofdm"))
    return f"{cause}. What would help: {', '.join(cures[:-1])} or {cures[-1]}"
