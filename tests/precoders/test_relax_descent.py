import numpy as np
import pytest
from gnuradio.onebitpsk import precode

from support import edge_distances, levels_used, messages, needed_snr, rayleigh


def distances(channels, order, method="relax-descent", repeats=1, **options):
    channels = np.repeat(channels, repeats, axis=0)
    sent = messages(7, order, *channels.shape[:2])
    return edge_distances(channels, precode(channels, sent, order, method, **options), sent, order)


@pytest.mark.parametrize("options", [{}, {"iterations": 6, "passes": 2, "rescue_passes": 12}])
@pytest.mark.parametrize(
    ("antennas", "order", "selection", "most_db"),
    [
        (128, 4, True, 4.4),
        (128, 8, True, 9.9),
        (128, 16, True, 16.25),
        (64, 8, True, 14.9),
        (128, 8, False, 10.5),
    ],
)
def test_needed_snr_on_rayleigh(antennas, order, selection, most_db, options):
    channels = rayleigh(7, 2000, 16, antennas)
    found = distances(channels, order, antenna_selection=selection, **options)
    assert needed_snr(found) <= most_db + 1e-6


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_the_search_gains_on_a_dense_constellation(backend):
    channels = rayleigh(7, 100, 16, 128)
    plain, searched = (distances(channels, 16, search_moves=n, backend=backend) for n in (0, 100))
    assert needed_snr(searched) < needed_snr(plain) - 0.2


def line_of_sight(count):
    """Two pairs of users a fortieth of a beam apart, and a weak reflection for everyone."""
    rng = np.random.default_rng(7)
    angles = np.linspace(-0.85, 0.85, 16) + rng.uniform(-0.03, 0.03, (2, count, 16))
    angles[0, :, [1, 5]] = angles[0, :, [0, 4]] + 0.025 * 2 / 128
    paths = np.exp(1j * np.pi * angles[..., None] * np.arange(128))
    return (paths[0] + 0.015 * paths[1][:, ::-1]) * np.exp(2j * np.pi * rng.random((count, 16, 1)))


def correlated(count):
    lags = np.abs(np.subtract.outer(range(128), range(128)))
    return rayleigh(7, count, 16, 128) @ np.linalg.cholesky(0.9**lags).T


def spread(count):
    return rayleigh(7, count, 16, 128) * np.logspace(0, -1, 16)[:, None]


@pytest.mark.parametrize("order", [4, 8])
@pytest.mark.parametrize("make", [line_of_sight, correlated, spread])
def test_stays_near_the_box_limit(make, order):
    channels = make(100)
    assert make is not line_of_sight or np.linalg.cond(channels).min() > 30
    assert (
        needed_snr(distances(channels, order))
        < needed_snr(distances(channels, order, "box-limit")) + 1.5
    )


@pytest.mark.parametrize("backend", ["native", "numpy"])
@pytest.mark.parametrize("trouble", ["twin", "near twin", "silent", "faint", "dead antenna"])
def test_one_hopeless_user_does_not_take_the_others_down(trouble, backend):
    channels = rayleigh(8, 100, 16, 128)
    if trouble == "dead antenna":
        channels[..., 5] = 0
    else:
        own = {"twin": 0, "near twin": 0.01, "silent": 0, "faint": 0.01}[trouble]
        channels[:, -1] = own * channels[:, -1] + ("twin" in trouble) * channels[:, 0]
    assert needed_snr(distances(channels, 8, backend=backend)[:, :-1]) < 10.1


@pytest.mark.parametrize("users", [14, 16, 24])
def test_overloaded_arrays_make_fewer_errors_than_with_other_methods(users):
    channels = rayleigh(9, 200, users, 16)

    def wrong(method):
        return (distances(channels, 4, method).min(axis=-1) <= 0).mean()

    assert wrong("relax-descent") < min(wrong("iht-bf"), wrong("qzf"), wrong("c2po"))


def test_more_effort_gives_more_margin_and_two_levels_never_switch_off():
    channels = rayleigh(10, 200, 16, 64)
    efforts = [(0, 1, 0), (6, 1, 0), (6, 2, 0), (6, 2, 12)]
    margins = [
        distances(channels, 8, iterations=i, passes=p, rescue_passes=r).min(axis=(1, 2)).mean()
        for i, p, r in efforts
    ]
    assert (np.diff(margins) > 0).all()
    x = precode(channels, messages(0, 8, 200, 16), 8, "relax-descent", antenna_selection=False)
    assert levels_used(x) == {-1, 1}


def test_bpsk_at_half_load():
    assert needed_snr(distances(rayleigh(7, 8000, 8, 16), 2)[..., :1]) < 8.7


def test_a_small_arrays_table_gives_the_same_vectors():
    channel, sent = rayleigh(11, 2, 4), messages(11, 8, 300, 2)
    alone = [precode(channel, row, 8, "relax-descent") for row in sent]
    assert np.array_equal(precode(channel, sent, 8, "relax-descent"), alone)
