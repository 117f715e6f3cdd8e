"""The channel whose users move."""

import numpy as np
import pytest
from gnuradio import blocks, gr, onebitpsk
from scipy.special import j0

from flowgraphs import chain, data, run, source


def gains(count, users, doppler, **keywords):
    channel = onebitpsk.fading_channel(users, 1, np.inf, doppler=doppler, **keywords)
    stream = source(np.full((count, 1), 2**0.5, complex))
    return data(chain(stream, channel, blocks.vector_sink_c(users)), users)


def test_the_autocorrelation_is_j0_and_nothing_jumps():
    h, lags = gains(4000, 128, 2e-3), np.arange(0, 800, 20)
    found = [np.mean(h[lag:] * h[: len(h) - lag].conj()) for lag in lags]
    assert found == pytest.approx(j0(2 * np.pi * 2e-3 * lags), abs=0.06)
    assert abs(np.diff(h, axis=0)).max() < 5 * 2 * np.pi * 2e-3


def test_a_direct_path_turns_but_does_not_fade():
    h = gains(2000, 16, 2e-3, model="rician:k_db=20")
    assert abs(h).std() < 0.1
    assert np.median(abs(h[60] - h[0])) > 0.3


def test_the_cut_of_the_stream_does_not_matter():
    x, results = np.random.default_rng(0).normal(size=(3000, 8)).view(complex), []
    for most in (1, 7, 10_000):
        top, sink = gr.top_block(), blocks.vector_sink_c(2)
        channel = onebitpsk.fading_channel(2, 4, 10, 3, 1e-4, seed=5)
        channel.set_max_noutput_items(most)
        top.connect(source(x), channel, sink)
        run(top)
        results.append(data(sink, 2))
    assert np.array_equal(results[0], results[2])
    assert np.array_equal(results[1], results[2])
