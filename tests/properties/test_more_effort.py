"""More passes are never worse by more than 0.2 dB, and the kernel stays that near to NumPy."""

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm
from hypothesis import example, given, settings
from hypothesis import strategies as st

from links import channel_of, need

pytestmark = pytest.mark.slow

TOLERANCE_DB = 0.2 + 1e-6
GRIDS = None, Ofdm(64, 52, 0), Ofdm(128, 60, 0), Ofdm(32, 30, 0), Ofdm(128, 20, 0)
KINDS = "rayleigh", "path loss", "correlated", "beams", "visible", "tilt"
SIZES = (2, 24), (3, 48), (6, 64)
DACS = "3-level", "2-level", "8-level", "8-phase"
MODULATIONS = ("qam", 4), ("psk", 8), ("qam", 16)
# Relaxing and rounding passes. Each has at least as many of both kinds as the one before.
EFFORTS = (4, 2), (16, 3), (200, 3), (200, 200)


@settings(max_examples=24, derandomize=True, deadline=None, database=None)
@given(*map(st.sampled_from, (GRIDS, KINDS, SIZES, DACS, MODULATIONS)), st.integers(0, 9))
@example(Ofdm(256, 120, 0), "cell", (4, 32), "3-level", ("qam", 64), 0)
@example(Ofdm(64, 52, 0), "cell", (4, 32), "2-level", ("qam", 4), 1)
@example(None, "cell", (4, 32), "3-level", ("qam", 16), 2)
@example(None, "rayleigh", (4, 64), "3-level", ("qam", 64), 3)
def test_more_effort_is_never_worse(grid, kind, size, dac, modulation, seed):
    channel = channel_of(kind, seed, *size, grid)
    family, order = modulation
    needs = [
        need(channel, grid, order, modulation=family, dac=dac, iterations=relaxing, passes=rounding)
        for relaxing, rounding in EFFORTS
    ]
    assert np.isfinite(needs[-1])
    assert (needs <= np.minimum.accumulate(needs) + TOLERANCE_DB).all()


@pytest.mark.parametrize(
    ("grid", "kind", "order", "dac", "effort"),
    [
        (Ofdm(256, 120, 0), "cell", 64, "3-level", (100, 30)),
        (Ofdm(64, 52, 0), "cell", 16, "2-level", (200, 3)),
        (Ofdm(128, 60, 0), "tilt", 64, "3-level", (30, 60)),
        (Ofdm(64, 30, 0), "path loss", 64, "8-phase", (56, 3)),
        (None, "cell", 16, "3-level", (200, 3)),
    ],
)
def test_sixteen_bits_do_not_fall_behind_floating_point(grid, kind, order, dac, effort):
    channel = channel_of(kind, 3, 4, 32, grid)
    options = {"dac": dac, "iterations": effort[0], "passes": effort[1]}
    fast, plain = (need(channel, grid, order, backend=b, **options) for b in ("native", "numpy"))
    assert fast < plain + TOLERANCE_DB < np.inf


@pytest.mark.parametrize("grid", [None, Ofdm(64, 40, 0)], ids=["flat", "ofdm"])
@pytest.mark.parametrize("dac", ["2-level", "3-level", "8-level", "4-phase", "8-phase"])
@pytest.mark.parametrize(("family", "order"), [("psk", 2), ("psk", 8), ("qam", 16)])
def test_the_kernel_needs_the_snr_of_numpy_with_every_dac(grid, dac, family, order):
    channel = channel_of("rayleigh", 8, 3, 45, grid)
    options = {"dac": dac, "modulation": family, "points": 400}
    fast, plain = (need(channel, grid, order, backend=b, **options) for b in ("native", "numpy"))
    assert fast == pytest.approx(plain, abs=TOLERANCE_DB)
