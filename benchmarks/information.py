"""What a coded link would carry."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.onebitpsk import sweep

from .accuracy import SEED
from .families import family
from .guards import at_most
from .kernel import CORES
from .ofdm import SMALL
from .page import Section, decibels, table

METHODS = "relax-descent:objective=rate", "relax-descent", "squid", "qmmse"
RATES = (1, 3), (1, 2), (3, 4)
SNRS_DB = np.arange(-14, 17.0)
MAX_LAG_DB = 0.1  # of the objective "rate", behind the best other method


def _row(name: str, order: int, link: dict[str, Any]) -> list[str]:
    result = sweep(4, 32, order, METHODS, SNRS_DB, modulation="qam", seed=SEED, jobs=CORES, **link)
    bits = np.reshape([point["bits_per_symbol"] for point in result.points], (len(METHODS), -1))
    code_rates = np.maximum.accumulate(bits, axis=1) / np.log2(order)
    wanted = [top / bottom for top, bottom in RATES]
    needs = np.array([np.interp(wanted, own, SNRS_DB, right=np.inf) for own in code_rates])
    at_most(f"{name}, lag (dB)", float((needs[0] - needs[1:].min(axis=0)).max()), MAX_LAG_DB)
    return [name, *(" / ".join(map(decibels, own)) for own in needs)]


def code_rates() -> Section:
    """The SNR at which the mutual information reaches each code's rate."""
    flat: dict[str, Any] = {"draws": 60, "vectors_per_draw": 128}
    wideband = {"draws": 30, "ofdm": SMALL, "taps": 4, "vectors_per_draw": 2}
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "cells.npy"), family("cells 32x4", 10, flat=True)[:, 0])
        rows = [
            _row("QPSK", 4, flat),
            _row("16-QAM", 16, flat),
            _row("64-QAM", 64, flat),
            _row("QPSK, 3GPP cell", 4, flat | {"channels": path}),
            _row("16-QAM, 3GPP cell", 16, flat | {"channels": path}),
            _row("QPSK, OFDM", 4, wideband),
            _row("16-QAM, OFDM", 16, wideband),
        ]
    yield table(["Link", '`objective="rate"`', "Default", "`squid`", "`qmmse`"], rows)
