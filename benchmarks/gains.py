"""How well the default gain suits any number of users and antennas, on a single carrier."""

from collections.abc import Iterator

import numpy as np
from gnuradio.onebitpsk import precode
from gnuradio.onebitpsk.phy.draws import random_messages
from gnuradio.onebitpsk.phy.qam import Qam
from gnuradio.onebitpsk.phy.types import Complex

from .accuracy import SEED
from .families import family
from .guards import at_most
from .kernel import CORES
from .losses import Drop
from .page import Section, decibels, table

SIZES = "4x1", "16x1", "256x1", "16x2", "128x2", "16x4", "128x4", "64x8", "256x8", "512x32"
OFFSETS_DB = -1, -0.5, -0.25, 0.25, 0.5, 0.75, 1, 2
DROPS = 9
# The noiseless error rate is counted on channels of these sizes.
COUNTED_SIZES = "16x1", "256x1", "128x2", "128x4", "256x8"
COUNTED_DROPS = 3
BATCHES, BATCH = 20, 50_000
MAX_NOISELESS_SER = 1e-4


def _losses_db(channels: Complex, modulation: Qam) -> Iterator[float]:
    """Yield the median loss at the default gain, and then at each offset."""
    for gain_db in (0, *OFFSETS_DB):
        yield float(np.median([Drop(own, modulation, gain_db=gain_db).loss() for own in channels]))


def _noiseless_ser(channel: Complex, modulation: Qam) -> float:
    rng, channel, errors = np.random.default_rng(SEED), channel.astype(np.complex64), 0
    for _ in range(BATCHES):
        sent = random_messages(rng, (BATCH, len(channel)), modulation.order)
        x = precode(channel, sent, modulation.order, modulation="qam", threads=CORES)
        received = x @ channel.T
        errors += (modulation.detect(received / modulation.fit_gain(received, sent)) != sent).sum()
    return errors / (BATCHES * BATCH * len(channel))


def few_users() -> Section:
    rows = []
    for size in SIZES:
        channels, row = family(f"rayleigh {size}", DROPS, flat=True, seed=SEED), []
        for modulation in Qam(16), Qam(64):
            default, *others = _losses_db(channels, modulation)
            cells = [decibels(default), decibels(min(default, *others)), ""]
            if size in COUNTED_SIZES:
                worst = max(_noiseless_ser(own[0], modulation) for own in channels[:COUNTED_DROPS])
                at_most(f"{size}, {modulation.name}, noiseless SER", worst, MAX_NOISELESS_SER)
                cells[-1] = f"{worst:.0e}" if worst else "0"
            row.append(cells)
        columns = (" / ".join(filter(None, cells)) for cells in zip(*row, strict=True))
        rows.append([size.replace("x", " x "), *columns])
    yield table(["Link", "Default", "With the best `gain_db`", "SER without noise"], rows)
