import tracemalloc

import pytest
from gnuradio import onebitpsk


def test_a_sweeps_memory_follows_the_occupied_bins_and_not_the_fft():
    tracemalloc.start()
    onebitpsk.sweep(64, 128, 4, "qmrt", 10, ofdm=onebitpsk.Ofdm(4096, 64, 0), draws=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4096 * 64 * 128 * 8 * 0.6


@pytest.mark.parametrize(
    ("size", "model", "taps", "words"),
    [((4, 8), "los:groups=3", 1, "3 groups of 2"), ((128, 1024), "rayleigh", 1000, "the limit")],
)
def test_a_model_that_cannot_be_drawn_is_refused_at_once(size, model, taps, words):
    grid = onebitpsk.Ofdm(1024, 8, 1024)
    with pytest.raises(ValueError, match=words):
        onebitpsk.multipath_fading(*size, taps, model=model)
    with pytest.raises(ValueError, match=words):
        onebitpsk.sweep(*size, channels=model, taps=taps, ofdm=grid)
