"""The objective "rate" of relax-descent."""

from functools import partial

import numpy as np
import pytest
from gnuradio import onebitpsk
from gnuradio.onebitpsk import Ofdm, precode

from links import channel_of
from support import is_legal, messages, rayleigh

GRID = Ofdm(64, 30, 4)
for_rate = partial(precode, method="relax-descent", objective="rate")


@pytest.mark.filterwarnings("error:an error floor.*objective")
@pytest.mark.parametrize(
    ("kind", "order", "grid", "snrs_db"),
    [
        ("rayleigh", 4, None, [-8, -5, -2]),
        ("cell", 16, None, [-4, -1, 4]),
        ("beams", 64, None, [0, 4, 9]),
        ("rayleigh", 16, GRID, [-7, -4, 0]),
        ("cell", 4, GRID, [-12, -9, -6]),
    ],
)
def test_it_carries_as_many_bits_as_the_best_other_method(kind, order, grid, snrs_db, tmp_path):
    channels = np.array([channel_of(kind, seed, 4, 32, grid) for seed in range(4)])
    np.save(path := tmp_path / "h.npy", channels if grid else channels[:, 0])
    axes = "realisation,subcarrier,user,antenna" if grid else "realisation,user,antenna"
    methods = "relax-descent:objective=rate", "relax-descent", "squid", "qmmse"
    link = {"modulation": "qam", "ofdm": grid, "channels": path, "axes": axes, "draws": 8}
    points = onebitpsk.sweep(
        4, 32, order, methods, snrs_db, vectors_per_draw=4 if grid else 128, jobs=1, **link
    ).points
    ours, default, *baselines = np.reshape([row["bits_per_symbol"] for row in points], (4, 3))
    assert (ours > np.max(baselines, axis=0) - 0.005).all()
    assert (ours > default + 0.01).all()


@pytest.mark.parametrize("snr_db", [40, np.inf])
@pytest.mark.parametrize("grid", [None, GRID])
@pytest.mark.parametrize(("modulation", "order"), [("psk", 8), ("qam", 64)])
def test_at_a_high_snr_it_sends_the_usual_vectors(modulation, order, grid, snr_db):
    channel = channel_of("correlated", 0, 3, 32, grid)
    channel, shape = (channel, (3, 30, 3)) if grid else (channel[0], (20, 3))
    link = channel, messages(0, order, *shape), order
    options = {"modulation": modulation, "ofdm": grid}
    usual = precode(*link, "relax-descent", **options)
    assert np.array_equal(for_rate(*link, snr_db=snr_db, **options), usual)


def test_it_needs_the_snr_and_the_default_ignores_it():
    link = rayleigh(0, 2, 16), messages(0, 16, 10, 2), 16
    with pytest.raises(ValueError, match="needs the option snr_db"):
        for_rate(*link)
    with pytest.raises(ValueError, match=r"margin.*rate"):
        for_rate(*link, objective="capacity", snr_db=0)
    usual = partial(precode, *link, modulation="qam")
    assert np.array_equal(usual(snr_db=-10), usual())


@pytest.mark.parametrize(("modulation", "order"), [("psk", 4), ("qam", 16), ("qam", [4, 64, 16])])
def test_each_channel_gets_the_passes_for_its_own_snr_whatever_its_batch(modulation, order):
    channels = rayleigh(1, 12, 3, 24) * np.logspace(-0.7, 1, 12)[:, None, None]
    sent = messages(1, 4, 12, 3)
    run = partial(for_rate, order=order, modulation=modulation, snr_db=0)
    x = run(channels, sent)
    assert np.array_equal(x, [run(*pair) for pair in zip(channels, sent, strict=True)])
    assert np.mean(x == run(channels, sent, backend="numpy")) > 0.9


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("backend", ["native", "numpy"])
@pytest.mark.parametrize("grid", [None, GRID])
@pytest.mark.parametrize("dac", ["2-level", "8-level", "8-phase"])
def test_in_deep_noise_it_is_maximum_ratio_transmission(dac, grid, backend):
    """No other vector then gives more signal. A user without a channel changes nothing."""
    channel = channel_of("rayleigh", 2, 3, 40, grid) * np.array([[1], [0], [1]])
    channel, shape = (channel, (2, 30, 3)) if grid else (channel[0], (20, 3))
    link = channel, messages(2, 4, *shape), 4
    x = for_rate(*link, ofdm=grid, dac=dac, snr_db=-60, backend=backend)
    matched = precode(*link, "qmrt", ofdm=grid, dac=dac if dac == "8-phase" else "2-level")
    assert is_legal(x, dac)
    assert np.vdot(matched, x).real > 0.85 * np.vdot(matched, matched).real
