"""OFDM over multipath."""

import math
from functools import partial
from typing import Any

import numpy as np
from gnuradio import onebitpsk
from gnuradio.onebitpsk import Ofdm, precode, sweep
from gnuradio.onebitpsk.channels.models import Model
from gnuradio.onebitpsk.phy.draws import random_messages
from gnuradio.onebitpsk.phy.ofdm import Wideband, response

from .accuracy import SEED
from .closed_loop import counted_need
from .kernel import CORES, least_seconds, linear_precoder
from .page import Section, at_most, decibels, paragraph, rounded, table
from .rates import transmit_rate

LARGE, SMALL = Ofdm(1024, 600, 72), Ofdm(256, 120, 16)
QAM: dict[str, Any] = {"modulation": "qam"}


def accuracy() -> Section:
    yield paragraph("""
        FFT 1024 with 600 subcarriers and 10 equal taps, or FFT 256 with 120 and 4 taps, on 20 and
        200 draws of two symbols. `squid` has two levels, and a tenth of the draws. Leakage is the
        power in an empty bin against an occupied one, in dB, at the antennas / at the users.""")
    rows, needed = [], {}
    for users, antennas, grid, order, dac, limit in [
        (16, 128, LARGE, 4, "3-level", 1.9),
        (16, 128, LARGE, 16, "3-level", 9.5),
        (16, 128, LARGE, 16, "2-level", 9.9),
        (16, 128, LARGE, 64, "3-level", 16.4),
        (8, 64, SMALL, 4, "3-level", 1.14),
        (8, 64, SMALL, 16, "3-level", 8.88),
        (8, 64, SMALL, 16, "2-level", 9.21),
        (4, 32, SMALL, 16, "3-level", 9.3),
        (2, 8, SMALL, 4, "3-level", 5.6),
    ]:
        taps, draws = (10, 20) if grid == LARGE else (4, 200)
        link: Any = {
            "ofdm": grid,
            "taps": taps,
            "vectors_per_draw": 2,
            "seed": SEED,
            "jobs": CORES,
        } | QAM
        run: Any = partial(sweep, users, antennas, order, snr_db="0:1:25", **link)
        (ours,) = run(f"relax-descent:dac={dac}", draws=draws).summary
        (squid,) = run(f"squid:snr_db={ours['needed_snr_db'] + 0.5}", draws=draws // 10).summary
        kind = "QPSK" if order == 4 else f"{order}-QAM" + ", two-level" * (dac == "2-level")
        name = f"{antennas} x {users}, FFT {grid.fft_length}, {kind}"
        leakage = f"{ours['antenna_leakage_db']:.1f} / {ours['user_leakage_db']:.1f}"
        needed[name] = ours["needed_snr_db"]
        rows.append(
            [name, *(decibels(r["needed_snr_db"] or math.inf) for r in (ours, squid)), leakage]
        )
        at_most(f"{name} (dB)", needed[name], limit)
    yield table(["Link", "`relax-descent`", "`squid`", "Leakage"], rows)
    flags = "--modulation qam --order 16 --ofdm 1024,600,72 --taps 10 --coherence 4 --symbols 30000"
    gap = abs(counted_need(flags, 9) - needed["128 x 16, FFT 1024, 16-QAM"])
    at_most("counted through the flowgraph against the sweep (dB)", gap, 0.15)


def sample_seconds(
    grid: Ofdm, size: tuple[int, int], symbols: int, order: int = 16, **options: Any
) -> float:
    """For each output sample of one call, set-up included."""
    rng = np.random.default_rng(0)
    channel = response(grid, Wideband("tap", Model.parse("rayleigh", 10).draw(rng, 1, *size)[0]))
    sent = random_messages(rng, (symbols, grid.occupied, size[0]), order)
    call = partial(precode, channel, sent, order, ofdm=grid, **QAM, **options)
    return least_seconds(call, 3) / (symbols * grid.fft_length)


def _flowgraph_seconds() -> float:
    sender = onebitpsk.precoder(4, 32, 16, ofdm=SMALL, **QAM)
    sender.set_csi(Model.parse("rayleigh", 4).draw(np.random.default_rng(0), 1, 4, 32)[0], "tap")
    return SMALL.length / SMALL.fft_length / transmit_rate(4, sender, order=16)


def cost() -> Section:
    large = partial(sample_seconds, LARGE, (16, 128))
    cases: dict[str, Any] = {
        "16-QAM, 64 symbols a channel": partial(large, 64),
        "64-QAM, 64 symbols a channel": partial(large, 64, 64),
        "16-QAM, 14 symbols a channel": partial(large, 14),
        "16-QAM, 1 symbol a channel": partial(large, 1),
        "`squid` in NumPy, 2 symbols a channel": partial(large, 2, method="squid", snr_db=10),
        "32 x 4, FFT 256, 16-QAM": partial(sample_seconds, SMALL, (4, 32), 512),
        "The same, as source and precoder in a flowgraph": _flowgraph_seconds,
    }
    unit, *times = np.min(
        [[linear_precoder(), *(c() for c in cases.values())] for _ in range(4)], 0
    )
    at_most("OFDM, 16-QAM (units a sample)", times[0] / unit, 15)
    at_most("OFDM, 64-QAM (units a sample)", times[1] / unit, 15)
    at_most("the transmit flowgraph over its kernel", times[-1] / times[-2], 1.5)
    wide = sample_seconds(LARGE, (16, 1280), 14)
    at_most("ten times the antennas, time over that of 128", wide / times[2], 13)
    yield "The cost of each output sample without the prefix, on one thread, set-up included:"
    rows = ([name, rounded(1 / t), rounded(t / unit)] for name, t in zip(cases, times, strict=True))
    yield table(["Setting", "Samples a second", "Units"], rows)
