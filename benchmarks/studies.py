"""The time and precision of sweeps. The run of `paper` also gives the docs their figures."""

import csv
import math
import shutil
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.onebitpsk import sweep
from gnuradio.onebitpsk.channels.files import Reading
from gnuradio.onebitpsk.channels.pool import open_pool
from gnuradio.onebitpsk.phy.draws import complex_normal

from .kernel import CORES, least_seconds
from .page import DOCS, Section, at_most
from .process import usage


def _widest_interval(results: Path) -> float:
    """In percent, at each method's point nearest to an SER of 1e-2."""
    rows = list(csv.DictReader(results.read_text().splitlines()))
    widths = []
    for method in {row["method"] for row in rows}:
        own = (row for row in rows if row["method"] == method)
        row = min(own, key=lambda row: abs(math.log(float(row["ser"]) / 1e-2)))
        widths.append(100 * (float(row["ser_high"]) / float(row["ser"]) - 1))
    return max(widths)


def _pool_seconds(folder: str, users: int) -> float:
    np.save(
        path := Path(folder, "pool.npy"), complex_normal(np.random.default_rng(0), (4, users, 128))
    )
    rng = np.random.default_rng(0)
    return least_seconds(
        lambda: open_pool(path, Reading(), (16, 128), None, "random", "matrix").take(
            range(200), rng
        ),
        5,
    )


def sweeps() -> Section:
    yield "## Sweeps"
    with tempfile.TemporaryDirectory() as folder:
        default = usage("sweep --out", f"{folder}/sweep").seconds
        interval = _widest_interval(Path(folder, "sweep/results.csv"))
        paper = usage("paper --out", f"{folder}/paper").seconds
        pools = _pool_seconds(folder, 20_000) / _pool_seconds(folder, 2000)
        for figure in Path(folder, "paper").glob("*.png"):
            shutil.copy(figure, DOCS / f"images/paper_{figure.name}")
    search = sweep(2, 8, 8, "exhaustive", 10, draws=100).summary[0]["seconds_per_vector"]
    figures = [
        (f"`onebitpsk sweep` on {CORES} cores (s)", default, 30),
        ("its widest 95% interval near SER 1e-2 (+- %)", interval, 10),
        (f"`onebitpsk paper` on {CORES} cores (s)", paper, 180),
        ("`exhaustive` at 8 x 2, one vector (ms)", 1e3 * search, 100),
        ("reading and picking from a pool ten times the size, time ratio", pools, 10),
    ]
    for name, value, limit in figures:
        at_most(name, value, limit)
