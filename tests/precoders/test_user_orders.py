"""An order for each user. scripts/sanitize runs this file too."""

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm, precode

from links import channel_of, need, transmit, user_distances
from support import messages, needed_snr, qam_points, rayleigh

GRID = Ofdm(64, 36, 4)
flat_and_ofdm = pytest.mark.parametrize("grid", [None, GRID], ids=["flat", "ofdm"])
MIXES = [("qam", [4, 64, 16, 16]), ("qam", [256, 4, 4, 16]), ("psk", [2, 16, 4, 8])]
LINEAR = ["zf", "mmse", "qzf", "qmmse", "qmrt"]


def user_needs(*link, **options):
    return np.array([needed_snr(own) for own in user_distances(*link, **options)])


def margins_db(channel, grid, orders, **options):
    """Of QAM: each user's gain times its half distance."""
    received, sent = transmit(channel, grid, orders, **options)
    margins = []
    for order, indices, points in zip(orders, sent.T, received.T, strict=True):
        wanted = qam_points(indices, order).real
        inner = wanted * (abs(wanted) < 0.999 * abs(wanted).max())
        margins.append(points.real @ inner / (inner @ inner) * abs(wanted).min())
    return 20 * np.log10(margins)


@flat_and_ofdm
@pytest.mark.parametrize(("modulation", "orders"), MIXES)
@pytest.mark.parametrize("kind", ["rayleigh", "correlated", "beams"])
def test_all_users_need_about_the_same_snr(grid, modulation, orders, kind):
    channels = [channel_of(kind, seed, 4, 96, grid) for seed in range(3)]
    found = [user_needs(channel, grid, orders, modulation=modulation) for channel in channels]
    assert np.isfinite(found).all()
    needs = np.median(found, axis=0)
    # The power that the sparser constellations do not need goes to the densest.
    assert needs.max() < need(channels[0], grid, max(orders), modulation=modulation) - 0.5
    # The sparser constellations have fewer edges, and gain more from constructive interference.
    assert needs.max() - needs.min() < 3.5


@flat_and_ofdm
@pytest.mark.parametrize(("modulation", "orders"), MIXES)
def test_the_kernel_is_as_good_as_numpy(grid, modulation, orders):
    channel = channel_of("rayleigh", 2, 4, 64, grid)
    fast, plain = (
        user_needs(channel, grid, orders, modulation=modulation, backend=backend, points=400)
        for backend in ("native", "numpy")
    )
    assert fast == pytest.approx(plain, abs=0.2)


@flat_and_ofdm
@pytest.mark.parametrize("method", ["relax-descent", *LINEAR])
def test_margins_are_equal_and_gain_db_moves_them(grid, method):
    channel = channel_of("beams", 3, 4, 128, grid)  # orthogonal, so that qmrt works too
    orders, gain_db = [16, 64, 16, 64], np.array([1, -1, -2, 0])
    options = {"method": method, "snr_db": 60}
    if method.startswith("q"):
        options["dac"] = "16-level"
    plain = margins_db(channel, grid, orders, **options)
    assert np.ptp(plain) < 0.3
    moved = margins_db(channel, grid, orders, gain_db=gain_db, **options) - plain
    common = 0 if method == "relax-descent" else np.mean(moved - gain_db)  # they keep their power
    assert moved - common == pytest.approx(gain_db, abs=0.3)


@flat_and_ofdm
def test_a_near_user_with_a_dense_order_stays_above_the_quantisation_noise(grid):
    channel = channel_of("rayleigh", 4, 4, 64, grid) * np.array([[1], [1], [6], [30]])
    needs = user_needs(channel, grid, [4, 4, 16, 64])
    assert needs[2:].max() < needs[:2].min()
    assert needs.max() < need(channel, grid, 16) - 3


@pytest.mark.parametrize("method", ["relax-descent", "iht-bf", "qzf", "c2po"])
def test_a_list_of_equal_orders_is_that_order(method):
    channel, sent = rayleigh(5, 3, 24), messages(5, 8, 20, 3)
    for orders in [8, 8, 8], np.full(3, 8):
        assert np.array_equal(
            precode(channel, sent, orders, method), precode(channel, sent, 8, method)
        )


@pytest.mark.parametrize("method", ["relax-descent", "zf"])
def test_batching_and_an_absent_user_do_not_matter(method):
    channel, orders = rayleigh(6, 3, 16), [4, 2, 8]
    channel[1] = 0
    sent = np.random.default_rng(6).integers(orders, size=(200, 3))  # enough for a table
    options = {"order": orders, "method": method, "gain_db": [0, 5, -1]}
    x = precode(channel, sent, **options)
    assert x == pytest.approx(
        np.array([precode(channel, row, **options) for row in sent]), abs=1e-6
    )
    sectors = np.round(np.angle(x @ channel.T) * orders / (2 * np.pi)) % orders
    assert np.array_equal(sectors[:, ::2], sent[:, ::2])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"order": [4, 8, 8]}, "order has 3 values.*each of the 2 users"),
        ({"order": [4, 6]}, "power of two.*got 6"),
        ({"messages": [[4, 7]]}, "message 4 for user 0.*order 4"),
        ({"method": "iht-bf"}, "one order for all users. These work: relax-descent, qzf"),
        ({"method": lambda *_: 0}, "your own function takes one order"),
    ],
)
def test_what_cannot_work_is_named(change, words):
    good = {"channel": np.ones((2, 4)), "messages": [[3, 7]], "order": [4, 8]}
    with pytest.raises(ValueError, match=words):
        precode(**good | change)
