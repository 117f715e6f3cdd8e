"""What every method in the table must do."""

import numpy as np
import pytest
from gnuradio.onebitpsk import precode
from gnuradio.onebitpsk.precoders.methods import METHODS

from support import levels_used, margin, messages, needs_milp, rayleigh

every_method = pytest.mark.parametrize(
    "method",
    [
        pytest.param(name, marks=needs_milp if name == "branch-and-bound" else ())
        for name in METHODS
    ],
)


@every_method
@pytest.mark.parametrize(
    ("users", "antennas", "order"), [(1, 1, 2), (2, 5, 8), (5, 3, 4), (3, 4, 256)]
)
@pytest.mark.parametrize("selection", [True, False])
def test_shape_and_alphabet(method, users, antennas, order, selection):
    channel, sent = rayleigh(0, users, antennas), messages(0, order, 9, users)
    x = precode(channel, sent, order, method, snr_db=10, antenna_selection=selection)
    assert (x.shape, x.dtype) == ((9, antennas), np.complex64)
    if METHODS[method].one_bit:
        assert levels_used(x) <= ({-1, 0, 1} if selection else {-1, 1})
    else:
        assert (np.abs(x) ** 2).sum(axis=1).max() <= 2 * antennas * 1.00001
    assert precode(channel, sent[0], order, method, snr_db=10).shape == (antennas,)
    assert precode(channel, sent[:0], order, method, snr_db=10).shape == (0, antennas)


@every_method
@pytest.mark.parametrize("scale", [1e-4, 3e4, 1e-12])
def test_scale_of_the_channel_does_not_matter(method, scale):
    channel, sent = rayleigh(1, 2, 6).astype(complex), messages(1, 8, 12, 2)
    expected = precode(channel, sent, 8, method, snr_db=10)
    if method == "squid":  # its constants are absolute, so it promises only legal output
        assert levels_used(precode(channel * scale, sent, 8, method, snr_db=10)) == {-1, 1}
    else:
        x = precode(channel * scale, sent, 8, method, snr_db=10 - 20 * np.log10(scale))
        assert x == pytest.approx(expected, abs=1e-4)


@every_method
def test_batching_does_not_matter(method):
    channels, sent = rayleigh(2, 11, 2, 6), messages(2, 4, 11, 2)
    channels[4, 0] = 0

    def run(channel, rows):
        return precode(channel, rows, 4, method, snr_db=10)

    assert run(channels[0], sent) == pytest.approx(
        np.array([run(channels[0], row) for row in sent]), abs=1e-6
    )
    assert run(channels, sent) == pytest.approx(np.array(list(map(run, channels, sent))), abs=1e-6)


@pytest.mark.parametrize(("method", "count"), [("iht-bf", 9000), ("qmrt", 700)])
def test_long_inputs_are_cut_without_a_seam(method, count):
    channels, sent = rayleigh(3, count, 4, 128), messages(3, 4, count, 4)
    assert np.array_equal(
        precode(channels[0], sent, 4, method)[-90:], precode(channels[0], sent[-90:], 4, method)
    )
    assert np.array_equal(
        precode(channels, sent, 4, method)[-90:], precode(channels[-90:], sent[-90:], 4, method)
    )


@every_method
@pytest.mark.parametrize("order", [2, 4])
def test_points_land_in_their_sectors_beside_a_user_with_no_signal(method, order):
    antennas = 6 if method in ("exhaustive", "branch-and-bound") else 64
    channel, sent = rayleigh(4, 3, antennas), messages(4, order, 16, 3)
    channel[1] = 0
    x = precode(channel, sent, order, method, snr_db=10)
    assert margin(channel[::2], x, sent[:, ::2], order).min() > 0


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"order": 6}, ValueError, "order.*power of two.*6"),
        ({"order": 4.5}, TypeError, "order"),
        ({"method": "best"}, ValueError, "method.*iht-bf.*'best'"),
        ({"messages": [[0, 4]]}, ValueError, "message 4 for user 1.*0 to 3"),
        ({"messages": [[0, -1]]}, ValueError, "message -1"),
        ({"messages": [[0, 256]]}, ValueError, "message 256"),
        ({"messages": [[0.5, 1]]}, TypeError, "messages must be integers"),
        ({"messages": [[0, 1, 2]]}, ValueError, r"messages must have shape \(T, 2\)"),
        ({"channel": np.ones(4)}, ValueError, "channel must have shape"),
        ({"channel": np.ones((3, 2, 4))}, ValueError, "3 matrices for 1 rows"),
        ({"channel": np.full((2, 4), np.nan)}, ValueError, "channel must be finite"),
        ({"channel": "h.npy"}, TypeError, "channel must be an array"),
        ({"channel": np.broadcast_to(1.0, (2, 10**9))}, ValueError, "4096 antennas"),
        ({"treshold": 3}, TypeError, "'treshold' is not an option.*threshold"),
        ({"method": "qzf", "threshold": 3}, TypeError, "not an option of method qzf"),
        ({"threshold": -1}, ValueError, "threshold"),
        ({"threads": 0}, ValueError, "threads"),
        ({"antenna_selection": "no"}, TypeError, "antenna_selection"),
        ({"method": "squid"}, ValueError, "needs the option snr_db"),
        ({"method": "qzf", "backend": "native"}, ValueError, "no native backend"),
        ({"method": "exhaustive", "channel": np.ones((2, 64))}, ValueError, "cannot finish"),
    ],
)
def test_bad_arguments_are_named(change, error, words):
    with pytest.raises(error, match=words):
        precode(**{"channel": np.ones((2, 4)), "messages": [[0, 1]], "order": 4} | change)
