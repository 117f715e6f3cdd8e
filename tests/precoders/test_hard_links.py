"""Links on which a planned gain or a fixed number of passes would leave an error floor."""

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm, precode

from links import channel_of, error_rate, loss
from support import messages

FULL, FULLEST, HALF = Ofdm(64, 52, 4), Ofdm(128, 116, 8), Ofdm(128, 60, 8)


@pytest.mark.parametrize(
    ("grid", "kind", "size", "order", "dac", "most_db"),
    [
        (FULL, "rayleigh", (12, 96), 64, "3-level", 3.7),
        (FULLEST, "rayleigh", (12, 96), 64, "3-level", 4.2),
        (FULLEST, "rayleigh", (12, 96), 64, "2-level", 7.5),
        (FULL, "cell", (4, 32), 64, "3-level", 5.2),
        (FULL, "beams", (6, 96), 64, "3-level", 5.2),
        (FULL, "visible", (12, 96), 64, "3-level", 6.8),
        (HALF, "tilt", (5, 48), 64, "3-level", 5.5),
        (HALF, "beams", (1, 48), 256, "3-level", 8.5),
        (None, "rayleigh", (12, 128), 256, "3-level", 10),
        (None, "beams", (7, 96), 16, "3-level", 5.6),
        (None, "beams", (7, 112), 64, "3-level", 7.2),
        (None, "visible", (12, 112), 16, "3-level", 6.8),
    ],
)
def test_loss_against_ideal_zero_forcing(grid, kind, size, order, dac, most_db):
    losses = [loss(channel_of(kind, seed, *size, grid), grid, order, dac=dac) for seed in range(5)]
    assert np.isfinite(losses).all()
    assert np.median(losses) < most_db


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_a_symbol_gets_its_own_number_of_passes_whatever_its_batch(backend):
    channel, sent = channel_of("beams", 0, 3, 16, HALF), messages(0, 64, 20, 60, 3)
    options = {"modulation": "qam", "ofdm": HALF, "backend": backend}
    x = precode(channel, sent, 64, **options)
    assert np.array_equal(x, precode(channel, sent, 64, threads=2, **options))
    assert np.array_equal(x[17:], precode(channel, sent[17:], 64, **options))
    assert np.array_equal(x[3], precode(channel, sent[3], 64, **options))


def test_each_flat_channel_gets_its_own_gain_whatever_its_batch():
    kinds = "beams", "rayleigh", "visible", "correlated", "beams"
    channels = np.array([channel_of(kind, 1, 6, 48, None)[0] for kind in kinds * 4])
    sent = messages(1, 64, len(channels), 6)
    alone = [precode(*pair, 64, modulation="qam") for pair in zip(channels, sent, strict=True)]
    assert np.array_equal(precode(channels, sent, 64, modulation="qam"), alone)


@pytest.mark.parametrize("iterations", [16, 40])
def test_many_passes_bring_no_floor_to_qpsk(iterations):
    channel = channel_of("rayleigh", 0, 8, 64, HALF)
    assert error_rate(channel, HALF, 4, iterations=iterations) == 0
