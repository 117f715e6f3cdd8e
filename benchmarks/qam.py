"""QAM, and DACs with more levels or phases."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.onebitpsk import sweep
from gnuradio.onebitpsk.phy.alphabets import make_modulation

from .accuracy import SEED, needs
from .channels import CANYON, spread
from .closed_loop import counted_need
from .guards import at_most
from .kernel import CORES, HIGH
from .page import Section, decibels, table


def _need(method: str, order: int, size: Any = (16, 128), **keywords: Any) -> float:
    defaults: dict[str, Any] = {"modulation": "qam", "draws": 400, "seed": SEED, "jobs": CORES}
    (need,) = needs(
        sweep(size[0], size[1], order, method, "6:1:40", **defaults | keywords)
    ).values()
    return need


def accuracy() -> Section:
    """The required SNR with QAM, for several DACs and channels."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        np.save(uneven := Path(folder, "h.npy"), spread(np.random.default_rng(SEED), 100))
        links: list[tuple[str, int, str, dict[str, Any]]] = [
            ("", 16, "3-level", {}),
            (", two-level", 16, "2-level", {}),
            (", 8 phases", 16, "8-phase", {}),
            (", 8 phases", 8, "8-phase", {"modulation": "psk", "draws": 2000}),
            ("", 64, "3-level", {}),
            (", 8 levels", 64, "8-level", {}),
            ("", 256, "3-level", {"draws": 100}),
            (", 32 x 4", 16, "3-level", {"size": (4, 32)}),
            (", street canyon", 16, "3-level", {"channels": CANYON, "draws": 8}),
            (", 20 dB between the users", 16, "3-level", {"channels": uneven}),
        ]
        for note, order, dac, link in links:
            name = make_modulation(order, link.get("modulation", "qam")).name + note
            default = _need(f"relax-descent:dac={dac}", order, **link)
            high = _need(f"relax-descent:dac={dac}:{HIGH}", order, **{"draws": 100} | link)
            few = {"draws": 100 if "size" in link else 16 - 8 * (link.get("draws") == 8)}
            bound = decibels(_need("box-limit", order, **link | few)) if dac == "3-level" else ""
            rows.append([name, decibels(default), decibels(high), bound])
    yield table(["Link", "Default", "High effort", "`box-limit`"], rows)
    for order, start in ((16, 12), (64, 20)):
        counted = counted_need(f"--modulation qam --order {order} --symbols 50000", start)
        gap = abs(counted - _need("relax-descent", order))
        at_most(f"{order}-QAM, counted in the flowgraph against the sweep (dB)", gap, 0.15)
