"""relax-descent on full grids, on hard channels, and at any effort."""

from dataclasses import astuple
from typing import Any

import numpy as np
from gnuradio.onebitpsk import Ofdm
from gnuradio.onebitpsk.phy.qam import Qam

from .accuracy import SEED
from .families import family
from .kernel import linear_precoder
from .losses import Drop, median_losses
from .page import Section, decibels, rounded, table
from .release import Case, side_by_side

HALF, FULL, FULLEST = Ofdm(256, 120, 16), Ofdm(64, 52, 4), Ofdm(256, 234, 16)
HIGH_EFFORT: dict[str, Any] = {"iterations": 200, "passes": 20}
DENSE = Qam(16), Qam(64)


def _name(grid: Ofdm) -> str:
    return f"{grid.fft_length} / {grid.occupied}"


def full_grids() -> Section:
    """The loss against ideal zero-forcing where few subcarriers are empty."""
    rows = []
    for label, name, grid in [
        ("Rayleigh, 128 x 16", "rayleigh 128x16", FULL),
        ("Rayleigh, 128 x 16", "rayleigh 128x16", FULLEST),
        ("3GPP cell, 32 x 4, equal powers", "cells 32x4", FULL),
        ("Line of sight in neighbouring beams, 128 x 8", "beams 128x8", FULL),
        ("Each user hears a quarter of the array, 128 x 16", "visible 128x16", FULL),
        ("Cell-free, 128 x 16", "cell-free 128x16", FULL),
    ]:
        channels = family(name, 10, seed=SEED, grid=grid)
        losses = median_losses(channels, DENSE, grid)
        rows.append([label, _name(grid), *losses])
    yield table(["Channel", "Grid", "16-QAM", "64-QAM"], rows)


def two_levels() -> Section:
    """The loss against ideal zero-forcing with two-level DACs, at two efforts."""
    rows = []
    for grid in HALF, FULL, FULLEST:
        channels = family("rayleigh 128x16", 6, seed=SEED, grid=grid)
        row = [_name(grid)]
        for effort in {}, HIGH_EFFORT:
            losses = np.array(
                [
                    [
                        Drop(channel, qam, grid, dac="2-level", **effort).loss()
                        for channel in channels
                    ]
                    for qam in DENSE
                ]
            )
            medians = np.median(losses, axis=1)
            row.append(" / ".join(map(decibels, medians)))
        rows.append(row)
    yield table(["Grid", "Default", "High effort"], rows)


def _case(name: str, grid: Ofdm, order: int, **options: Any) -> Case:
    channels = family(name, 4 if name.endswith("x4") else 2, seed=SEED, grid=grid)
    return channels, {
        "symbols": 64,
        "order": order,
        "grid": astuple(grid),
        "modulation": "qam",
    } | options


def cost() -> Section:
    """The time per output sample on links that need more passes."""
    two: dict[str, Any] = {"dac": "2-level"}
    links: dict[str, tuple[str, Ofdm, dict[str, Any]]] = {
        "Rayleigh, 128 x 16, grid 256 / 120": ("rayleigh 128x16", HALF, {}),
        "The same on 64 / 52": ("rayleigh 128x16", FULL, {}),
        "The same on 256 / 234": ("rayleigh 128x16", FULLEST, {}),
        "Two levels on 64 / 52": ("rayleigh 128x16", FULL, two),
        "The same at the high effort": ("rayleigh 128x16", FULL, two | HIGH_EFFORT),
        "Clusters of rays, 128 x 16, grid 256 / 120": ("clusters 128x16", HALF, {}),
        "3GPP cell, 32 x 4, grid 256 / 120": ("cells 32x4", HALF, {}),
        "The same with its path losses": ("cells+ 32x4", HALF, {}),
        "3GPP cell, 32 x 4, grid 64 / 52": ("cells 32x4", FULL, {}),
    }
    cases = {
        f"{label}, {qam.name}": _case(name, grid, qam.order, **options)
        for label, (name, grid, options) in links.items()
        for qam in DENSE
    }
    unit, times = side_by_side(cases, linear_precoder, rounds=4)
    cells = {name: f"{rounded(now / unit)} ({rounded(now * 1e9)})" for name, now in times.items()}
    rows = ([label, *(cells[f"{label}, {qam.name}"] for qam in DENSE)] for label in links)
    yield table(["Link", "16-QAM", "64-QAM"], rows)
