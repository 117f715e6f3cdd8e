"""Guards the precoder's accuracy and the stations' goodput against those of the last release."""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from gnuradio.onebitpsk import Ofdm
from gnuradio.onebitpsk.phy.psk import Psk
from gnuradio.onebitpsk.phy.qam import Qam
from gnuradio.onebitpsk.phy.types import Real

from . import timer
from .accuracy import SEED
from .families import family
from .grids import FULL, HALF
from .guards import at_least, at_most
from .link import run_link
from .losses import LOSSES, Drop
from .page import Section, decibels, table
from .release import LAST_RELEASE, released_environment
from .worker import Worker, worker

MAX_ADDED_LOSS_DB = 0.2  # in the median over the channels of a set
MAX_ADDED_FLOORS = 1  # one channel may tip either way by chance
MIN_GOODPUT_SHARE = 0.95
DROPS = 10
MODULATIONS = Psk(4), Psk(16), Qam(16), Qam(64)
# The sets of channels for each grid. None stands for a single carrier.
SETS: dict[Ofdm | None, list[str]] = {
    None: [
        "rayleigh 64x1",
        "rayleigh 32x4",
        "rayleigh 128x16",
        "cells 32x4",
        "cells+ 128x16",
        "beams 128x8",
        "los 64x4",
        "cell-free 128x16",
    ],
    HALF: ["rayleigh 8x2", "rayleigh 64x8", "cells+ 32x4", "beams 128x4"],
    FULL: ["rayleigh 128x16", "cells 32x4"],
}
CELLS = 4
SEEDS = range(4)
OFDM_LINK = "--users 4 --antennas 32 --modulation qam --order 16 --ofdm 256,120,16"
OFDM_LINK += " --pilot-repeats 2 --station-order auto --symbols 200000"


def _losses(drops: list[Drop], call: Worker) -> Real:
    for drop in drops:
        drop.precode = partial(call, timer.precode)
    return np.array([drop.loss() for drop in drops])


def precoding_loss() -> Section:
    """The loss of relax-descent in both releases, on the same channels and symbols."""
    rows = []
    with worker() as now, worker(released_environment()) as then:
        for grid, names in SETS.items():
            for name, modulation in product(names, MODULATIONS):
                channels = family(name, DROPS, flat=not grid, seed=SEED, grid=grid or HALF)
                drops = [Drop(channel, modulation, grid or HALF) for channel in channels]
                new, old = _losses(drops, now), _losses(drops, then)

                carriers = f"{grid.fft_length} / {grid.occupied}" if grid else "single carrier"
                link = f"{name}, {carriers}, {modulation.name}"
                added_db = np.median(np.minimum(new, LOSSES[-1]) - np.minimum(old, LOSSES[-1]))
                added_floors = np.isinf(new).sum() - np.isinf(old).sum()
                at_most(f"{link}, added loss (dB)", float(added_db), MAX_ADDED_LOSS_DB)
                at_most(f"{link}, added floors", added_floors, MAX_ADDED_FLOORS)
                rows.append([link, *(decibels(float(np.median(own))) for own in (new, old))])
    yield table(["Link", "Median loss (dB)", f"In {LAST_RELEASE}"], rows)


def _station_links(folder: Path) -> dict[str, list[str]]:
    """Return the flags of each link's runs. Their channel files are saved in `folder`."""
    cells = []
    for index, channel in enumerate(family("cells+ 32x4", CELLS)):
        np.save(path := folder / f"cell_{index}.npy", channel)
        reading = f"--channels {path} --axes subcarrier,user,antenna --normalize none"
        cells.append(f"{OFDM_LINK} --snr-db 10 {reading}")
    single_carrier = "--station-order auto --symbols 200000"
    modelled = {
        "OFDM, moving users": f"{OFDM_LINK} --taps 4 --doppler-hz 4",
        "Single carrier, moving users": f"{single_carrier} --users 4 --antennas 32 --doppler-hz 20",
        "Line of sight, more users than antennas": (
            f"{single_carrier} --users 6 --antennas 4 --channels los --snr-db 20"
        ),
    }
    seeded = {name: [f"{flags} --seed {n}" for n in SEEDS] for name, flags in modelled.items()}
    return {"OFDM, 3GPP cells with path loss": cells} | seeded


def goodput() -> Section:
    """The stations' mean goodput in both releases."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, runs in _station_links(Path(folder)).items():
            new, old = (
                float(np.mean([run_link(flags, environment)["goodput"] for flags in runs]))
                for environment in (None, released_environment())
            )
            at_least(f"{name}, goodput over {LAST_RELEASE}'s", new / old, MIN_GOODPUT_SHARE)
            rows.append([name, f"{new / 1e6:.3f}", f"{old / 1e6:.3f}"])
    yield table(["Link", "Mb/s per user", f"In {LAST_RELEASE}"], rows)
