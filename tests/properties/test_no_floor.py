"""Renumbering antennas or users, or making some stronger, never brings an error floor."""

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm, precode
from hypothesis import given, settings
from hypothesis import strategies as st

from support import cells, edge_distances, messages, qam_distances, rayleigh

GRID = Ofdm(256, 120, 16)


def base(kind, seed):
    if kind == "cell":
        channel = cells("umi_32x4")[seed % 10]
        return channel / np.sqrt((abs(channel) ** 2).mean(axis=(0, 2), keepdims=True))
    if kind == "beams":
        return np.exp(2j * np.pi * np.outer(range(4), range(64)) / 64)[None].repeat(120, axis=0)
    return np.fft.fft(rayleigh(seed, 4, 4, 32), 256, axis=0)[GRID.subcarriers]


def disturbed(channel, rng):
    """Users by up to 30 dB, and a tenth to most of the subcarriers by up to 12."""
    if rng.random() < 0.7:
        channel = channel[:, rng.permutation(4)][..., rng.permutation(channel.shape[-1])]
    if rng.random() < 0.5:
        return channel * 10 ** (rng.uniform(0, 1.5, (4, 1)) * rng.integers(2, size=(4, 1)))
    chosen = rng.random((len(channel), 1, 1)) < rng.uniform(0.1, 0.9)
    return channel * 10 ** (rng.uniform(0, 0.6) * chosen)


@pytest.mark.parametrize("kind", ["cell", "beams", "rayleigh"])
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from([16, 64]))
def test_with_ofdm(kind, seed, order):
    channel = disturbed(base(kind, seed), np.random.default_rng(seed))
    sent = messages(seed, order, 4, 120, 4)
    x = precode(channel, sent, order, modulation="qam", ofdm=GRID)
    points = (channel @ np.fft.fft(x, axis=1)[:, GRID.subcarriers, :, None]).reshape(1, -1, 4)
    assert (qam_distances(points, sent.reshape(points.shape), order) <= 0).any(-1).mean() < 1e-3


@pytest.mark.parametrize("kind", ["cell", "beams", "rayleigh"])
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from([("qam", 16), ("psk", 4), ("psk", 8)]))
def test_on_one_carrier(kind, seed, link):
    (modulation, order), rng = link, np.random.default_rng(seed)
    channel, sent = disturbed(base(kind, seed)[17:18], rng)[0], messages(seed, link[1], 1000, 4)
    x = precode(channel, sent, order, "relax-descent", modulation=modulation)
    if modulation == "qam":
        found = qam_distances((x @ channel.T)[None], sent[None], order)
    else:
        found = edge_distances(channel, x, sent, order)
    assert (found <= 0).any(-1).mean() < 1e-3
