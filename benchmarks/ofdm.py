"""OFDM over multipath."""

import math
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np
from gnuradio.onebitpsk import Ofdm, sweep
from gnuradio.onebitpsk.channels.models import Model
from gnuradio.onebitpsk.phy.ofdm import Wideband, response
from gnuradio.onebitpsk.phy.qam import Qam

from .accuracy import SEED
from .closed_loop import counted_need
from .families import family
from .guards import at_most
from .kernel import CORES, linear_precoder
from .losses import median_losses
from .page import Section, decibels, rounded, table
from .release import Case, side_by_side

LARGE, SMALL = Ofdm(1024, 600, 72), Ofdm(256, 120, 16)
QAM: dict[str, Any] = {"modulation": "qam"}


def accuracy() -> Section:
    """The required SNR and the power in the empty subcarriers, in Rayleigh fading."""
    rows, needed = [], {}
    for users, antennas, grid, order, dac in [
        (16, 128, LARGE, 4, "3-level"),
        (16, 128, LARGE, 16, "3-level"),
        (16, 128, LARGE, 16, "2-level"),
        (16, 128, LARGE, 64, "3-level"),
        (8, 64, SMALL, 4, "3-level"),
        (8, 64, SMALL, 16, "3-level"),
        (8, 64, SMALL, 16, "2-level"),
        (4, 32, SMALL, 16, "3-level"),
        (2, 8, SMALL, 4, "3-level"),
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
    yield table(["Link", "`relax-descent`", "`squid`", "Empty subcarriers (dB)"], rows)
    flags = "--modulation qam --order 16 --ofdm 1024,600,72 --taps 10 --coherence 4 --symbols 30000"
    gap = abs(counted_need(flags, 9) - needed["128 x 16, FFT 1024, 16-QAM"])
    at_most("counted through the flowgraph against the sweep (dB)", gap, 0.15)


def real_channels() -> Section:
    """The loss against ideal zero-forcing, on realistic channels."""
    rows = []
    for label, name in [
        ("Rayleigh, 32 x 4", "rayleigh 32x4"),
        ("3GPP cell, 32 x 4, equal powers", "cells 32x4"),
        ("The same with its path losses", "cells+ 32x4"),
        ("Line of sight in neighbouring beams, 128 x 4", "beams 128x4"),
        ("A tenth of the band 10 dB up, 32 x 4", "bump 32x4"),
        ("20 dB across the band, 32 x 4", "tilt 32x4"),
    ]:
        channels = family(name, 10, seed=SEED)
        rows.append([label, *median_losses(channels, [Qam(4), Qam(16), Qam(64)])])
    yield table(["Channel", "QPSK", "16-QAM", "64-QAM"], rows)


def rayleigh_case(
    grid: Ofdm, size: tuple[int, int], symbols: int, order: int = 16, **options: Any
) -> Case:
    taps = Model.parse("rayleigh", 10).draw(np.random.default_rng(0), 1, *size)
    arguments = {"symbols": symbols, "order": order, "grid": astuple(grid)}
    return response(grid, Wideband("tap", taps)), arguments | QAM | options


def cost() -> Section:
    """The time per output sample."""
    large, small = partial(rayleigh_case, LARGE, (16, 128)), rayleigh_case(SMALL, (4, 32), 512)
    cases = {
        "16-QAM, 64 symbols per channel": large(64),
        "64-QAM, 64 symbols per channel": large(64, 64),
        "16-QAM, 14 symbols per channel": large(14),
        "16-QAM, 1 symbol per channel": large(1),
        "16-QAM, 64 symbols, two threads": large(64, threads=2),
        "4 x 2, FFT 256, QPSK, 32 symbols": rayleigh_case(SMALL, (2, 4), 32, 4),
        "32 x 4, FFT 256, 16-QAM, 32 symbols": rayleigh_case(SMALL, (4, 32), 32),
        "32 x 4, FFT 256, 16-QAM, 512 symbols": small,
        "The same on the 3GPP cell": (family("cells 32x4", 4), small[1]),
    }
    unit, times = side_by_side(cases, linear_precoder)
    rows = ([name, rounded(now * 1e9), rounded(now / unit)] for name, now in times.items())
    yield table(["Setting", "Nanoseconds", "Units"], rows)
