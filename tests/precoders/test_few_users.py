"""The gain of relax-descent with few users, or with many antennas for each."""

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm, precode

from links import channel_of, error_rate, loss
from support import qam_distances, rayleigh


@pytest.mark.parametrize("order", [16, 64])
@pytest.mark.parametrize(
    ("kind", "users", "antennas"),
    [("rayleigh", 1, 12), ("rayleigh", 1, 200), ("rayleigh", 2, 80), ("beams", 1, 40)],
)
def test_no_other_gain_is_much_better(kind, users, antennas, order):
    channels = [channel_of(kind, seed, users, antennas, None) for seed in range(5)]
    default, *others = (
        np.median([loss(channel, None, order, gain_db=gain_db) for channel in channels])
        for gain_db in (0, -1, -0.5, 0.5, 1, 2)
    )
    assert default < min(others) + 0.4


@pytest.mark.parametrize("order", [16, 64, 256])
def test_one_users_corner_point_comes_near_the_arrays_reach(order):
    """No levels give more than the sum of |Re| + |Im| over the antennas, in any direction."""
    (channel,) = rayleigh(0, 1, 200)
    received = precode([channel], [order - 1], order, modulation="qam") @ channel
    turned = channel * np.exp(-0.25j * np.pi)
    assert abs(received) > 0.88 * abs(turned.view(turned.real.dtype)).sum()


@pytest.mark.parametrize("order", [16, 64, 256])
@pytest.mark.parametrize("kind", ["rayleigh", "real", "broadside", "line of sight"])
@pytest.mark.parametrize("antennas", [24, 48, 160])
def test_every_point_of_a_single_user_is_reached(antennas, kind, order):
    # With equal entries, three levels have too few different sums.
    dac = "16-level" if kind == "broadside" else "3-level"
    for seed in range(4):
        channel = {
            "rayleigh": rayleigh(seed, 1, antennas),
            "real": rayleigh(seed, 1, antennas).real * np.exp(0.25j * np.pi * seed),
            "broadside": np.full((1, antennas), np.exp(0.25j * np.pi * seed + 0.1j)),
            "line of sight": np.exp(1j * (seed + 0.3) * np.arange(antennas))[None],
        }[kind]
        sent = np.arange(order)[:, None]
        received = precode(channel, sent, order, modulation="qam", dac=dac) @ channel.T
        assert qam_distances(received[None], sent[None], order).min() > 0, seed


@pytest.mark.parametrize("order", [16, 64])
@pytest.mark.parametrize(("users", "antennas"), [(2, 24), (2, 100), (3, 150), (5, 200)])
def test_rare_vectors_make_no_floor(users, antennas, order):
    channels = [channel_of("rayleigh", seed, users, antennas, None) for seed in range(2)]
    assert np.mean([error_rate(own, None, order, points=15_000) for own in channels]) < 1e-4


@pytest.mark.parametrize(("kind", "most_db"), [("rayleigh", 5.9), ("beams", 8.5)])
def test_one_user_with_ofdm_and_256_qam(kind, most_db):
    grid = Ofdm(256, 120, 16)
    channels = [channel_of(kind, seed, 1, 32, grid) for seed in range(4)]
    assert np.mean([loss(channel, grid, 256, points=16_000) for channel in channels]) < most_db
