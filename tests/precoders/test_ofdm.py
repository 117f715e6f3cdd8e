"""precode with a grid. scripts/sanitize runs this file too."""

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm, _native, precode
from gnuradio.onebitpsk.precoders import native

from support import (
    cells,
    is_legal,
    messages,
    needed_snr,
    outside_file,
    qam_distances,
    qam_points,
    rayleigh,
)

LARGE, SMALL = Ofdm(1024, 600, 72), Ofdm(256, 120, 16)
METHODS = ["relax-descent", "squid", "qzf", "qmmse", "qmrt", "zf", "mmse"]


def bins(grid):
    return [f for f in range(-grid.occupied // 2, grid.occupied // 2 + 1) if f]


def multipath(seed, grid, taps, users, antennas):
    impulse = rayleigh(seed, taps, users, antennas) / taps**0.5
    return np.fft.fft(impulse, grid.fft_length, axis=0)[bins(grid)]


def distances(channel, grid, order, symbols=2, **options):
    """(T, S, K, edges)"""
    sent = messages(0, order, symbols, *channel.shape[:2])
    x = precode(channel, sent, order, modulation="qam", ofdm=grid, **options)
    spectrum = np.fft.fft(x, axis=1, norm="ortho")[:, bins(grid), :, None]
    points = (channel @ spectrum)[..., 0] / np.sqrt(2 * x.shape[-1])
    if order == 4:
        return np.stack(
            [part(points) * np.sign(part(qam_points(sent, 4))) for part in (np.real, np.imag)], -1
        )
    flat = 1, -1, sent.shape[-1]
    return qam_distances(points.reshape(flat), sent.reshape(flat), order).reshape(*sent.shape, 4)


@pytest.mark.parametrize(
    ("grid", "size", "order", "dac", "most_db"),
    [
        (LARGE, (10, 16, 128), 4, "3-level", 1.9),
        (LARGE, (10, 16, 128), 16, "3-level", 9.5),
        (LARGE, (10, 16, 128), 16, "2-level", 9.9),
        (LARGE, (10, 16, 128), 64, "3-level", 16.5),
        (SMALL, (4, 8, 64), 16, "3-level", 8.9),
        (SMALL, (4, 4, 32), 16, "3-level", 9.3),
    ],
)
def test_needed_snr(grid, size, order, dac, most_db):
    seeds = range(2 if grid == LARGE else 12)
    found = [distances(multipath(seed, grid, *size), grid, order, dac=dac) for seed in seeds]
    assert needed_snr(np.array(found)) <= most_db + 1e-6


@pytest.mark.parametrize("instruction_set", _native.instruction_sets)
@pytest.mark.parametrize("length", [16, 32, 64, 128, 256, 512, 1024, 2048, 4096])
def test_kernel_agrees_with_numpy_at_every_length(monkeypatch, instruction_set, length):
    monkeypatch.setattr(native, "instruction_sets", lambda: (instruction_set,))
    grid = Ofdm(length, {16: 14, 32: 2}.get(length, length // 2 + 2), 0)
    channel, sent = (
        multipath(1, grid, 3, 3, 13),
        messages(1, 8, 19 if length < 512 else 3, grid.occupied, 3),
    )
    dac = ["3-level", "2-level", "8-phase", "6-level", "5-phase"][length.bit_length() % 5]
    options = {"ofdm": grid, "dac": dac, "iterations": 2, "passes": 2}
    x = precode(channel, sent, 8, **options)
    assert x.shape == (len(sent), length, 13)
    assert is_legal(x, dac)
    assert (
        np.isclose(x, precode(channel, sent, 8, backend="numpy", **options), atol=1e-6).mean()
        > 0.75
    )
    assert np.array_equal(x, precode(channel, sent, 8, threads=2, **options))
    assert np.array_equal(x[1], precode(channel, sent[1], 8, **options))
    assert np.array_equal(x[2:], precode(channel, sent[2:], 8, **options))


@pytest.mark.parametrize("dac", ["2-level", "3-level", "16-level", "8-phase"])
def test_sixteen_bits_are_as_good_as_floating_point_on_a_cell(dac):
    channel = cells("umi_32x4")[2]
    fast, plain = (
        needed_snr(distances(channel, SMALL, 16, 8, dac=dac, backend=backend))
        for backend in ("native", "numpy")
    )
    assert fast == pytest.approx(plain, abs=0.15)


@pytest.mark.parametrize(("order", "most_db"), [(4, 2.6), (16, 3.2), (64, 4.6)])
def test_cells_with_their_path_loss_come_near_ideal_zero_forcing(order, most_db):
    losses = [
        needed_snr(distances(channel, SMALL, order, 4))
        - needed_snr(distances(channel, SMALL, order, 4, method="zf"))
        for channel in cells("umi_32x4")
    ]
    assert np.median(losses) < most_db
    assert max(losses) < most_db + 1.5


@pytest.mark.parametrize("instruction_set", _native.instruction_sets)
@pytest.mark.parametrize(
    ("grid", "users", "antennas"),
    [(Ofdm(1024, 2, 0), 2, 16), (Ofdm(16, 14, 0), 1, 2048), (Ofdm(32, 16, 0), 96, 768)],
)
@pytest.mark.parametrize("trouble", [None, "tiny", "huge", "one strong user", "one strong antenna"])
def test_extreme_channels_do_not_overflow(
    monkeypatch, instruction_set, grid, users, antennas, trouble
):
    monkeypatch.setattr(native, "instruction_sets", lambda: (instruction_set,))
    channel = multipath(6, grid, 3, users, antennas).astype(np.complex64)
    channel *= {"tiny": 1e-34, "huge": 1e34}.get(trouble, 1)
    channel[:, 0] *= 1e9 if trouble == "one strong user" and users != 2 else 1
    channel[..., 0] *= 10 if trouble == "one strong antenna" else 1
    assert (distances(channel.astype(complex), grid, 4, 5) > 0).all()


def test_gain_db_moves_all_gains_or_each():
    channel = multipath(7, SMALL, 4, 4, 32)

    def margins_db(gain_db):
        """An inner level lies between two edges, and their distance shows the gain exactly."""
        widths = distances(channel, SMALL, 16, 8, gain_db=gain_db)[..., ::2].sum(axis=-1)
        return 20 * np.log10(np.nanmax(np.where(np.isfinite(widths), widths, np.nan), (0, 1)))

    assert margins_db(-3) - margins_db(0) == pytest.approx([-3] * 4, abs=0.3)
    assert margins_db([2, 0, -4, -4]) - margins_db(0) == pytest.approx([2, 0, -4, -4], abs=0.4)
    with pytest.raises(ValueError, match="gain_db has 2 values"):
        margins_db([1, 2])


def test_give_up_db_decides_on_a_faint_user_and_the_strongest_does_not():
    channel = multipath(7, SMALL, 4, 4, 32) * np.array([[1e5], [1], [1], [0.1]])
    served, given_up = (distances(channel, SMALL, 16, give_up_db=db) for db in (35, 15))
    assert (served > 0).all()
    assert (given_up > 0).all(axis=(0, 1, 3)).tolist() == [True, True, True, False]


@pytest.mark.parametrize("method", METHODS)
def test_shapes_levels_and_scale(method):
    grid = Ofdm(32, 20, 4)
    channel, sent = multipath(2, grid, 2, 2, 32), messages(2, 4, 3, 20, 2)
    x = precode(channel, sent, 4, method, ofdm=grid, snr_db=10)
    assert (x.shape, x.dtype) == ((3, 32, 32), np.complex64)
    assert (
        np.mean(abs(x) ** 2) == pytest.approx(2, rel=0.1)
        if method in ("zf", "mmse")
        else is_legal(x, "3-level")
    )
    assert (distances(channel, grid, 4, method=method, snr_db=10) > 0).mean() > 0.99
    assert precode(channel, sent[:0], 4, method, ofdm=grid, snr_db=10).shape == (0, 32, 32)
    assert np.isfinite(precode(0 * channel, sent, 4, method, ofdm=grid, snr_db=10)).all()
    if method != "squid":
        # Any other factor than a power of two would change the channel's last bits, and so some
        # levels by chance.
        scale = 2.0**-30
        snr_db = 10 - 20 * np.log10(scale)
        scaled = precode(scale * channel, sent, 4, method, ofdm=grid, snr_db=snr_db)
        assert np.isclose(scaled, x, atol=1e-3).mean() > 0.999


@pytest.mark.parametrize(
    "trouble",
    ["fade", "shallow fade", "zero row", "zero matrix", "twins", "absent user", "dead antenna"],
)
def test_a_bad_subcarrier_or_user_does_not_take_the_others_down(trouble):
    channel = multipath(3, SMALL, 4, 4, 32)
    clean = needed_snr(distances(channel, SMALL, 16, 8)[:, 1:, :3])
    if trouble == "twins":
        channel[0, 3] = channel[0, 2]
    else:
        place = {
            "zero matrix": np.s_[0],
            "absent user": np.s_[:, 3],
            "dead antenna": np.s_[..., 5],
        }.get(trouble, np.s_[0, 1])
        channel[place] *= {"fade": 1e-3, "shallow fade": 0.05}.get(trouble, 0)
        clean += 0.2 * (trouble == "dead antenna")  # its share of the power and of the array's gain
    assert needed_snr(distances(channel, SMALL, 16, 8)[:, 1:, :3]) < clean + 0.3


@pytest.mark.parametrize(("method", "snr_db"), [("zf", 0), ("mmse", 200)])
def test_the_references_are_exact_in_a_deep_fade_and_for_a_faint_user(method, snr_db):
    channel, sent = multipath(3, SMALL, 4, 4, 32), messages(3, 16, 120, 4)
    channel[7, 1] *= 0.03
    channel[:, 2] *= 0.01 if method == "zf" else 0.1
    x = precode(channel, sent, 16, method, modulation="qam", ofdm=SMALL, snr_db=snr_db)
    gains = (channel @ np.fft.fft(x, axis=0)[bins(SMALL), :, None])[..., 0] / qam_points(sent, 16)
    assert gains == pytest.approx(np.full(gains.shape, gains.mean().real), rel=2e-3)


def test_a_twin_on_all_subcarriers_is_given_up():
    channel = multipath(3, SMALL, 4, 4, 32)
    channel[:, 3] = channel[:, 0]
    assert needed_snr(distances(channel, SMALL, 16, 8)[:, :, :3]) < 9


@pytest.mark.parametrize(("name", "method"), [("squid", "squid"), ("zf", "qzf"), ("wf", "qmmse")])
def test_baselines_equal_the_public_simulator(name, method):
    known = dict(np.load(outside_file("ofdm_known.npz")))
    for case, order in enumerate(known["order"]):
        channel = np.fft.fft(known["taps"][case], 256, axis=0)[known["subcarriers"]]
        sent = abs(known["symbols"][case].T[..., None] - qam_points(range(order), order)).argmin(-1)
        snr_db = known["snr_db"][case] - 10 * np.log10(256 / 120)
        x = precode(channel, sent, order, method, modulation="qam", ofdm=SMALL, snr_db=snr_db)
        assert np.array_equal(np.stack([x.real.T, x.imag.T], -1), known[f"x_{name}"][case])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"channel": np.ones((4, 2, 4))}, r"\(120, K, Nt\).*np.fft.fft"),
        ({"messages": np.zeros((5, 2))}, r"\(T, 120, 2\)"),
        ({"method": "iht-bf"}, "no OFDM form.*relax-descent, qzf"),
        ({"ofdm": (256, 120, 16)}, "must be a onebitpsk.Ofdm"),
        (
            {"channel": np.broadcast_to(1j, (120, 512, 4096)), "messages": np.zeros((120, 512))},
            "more than the limit of 67,108,864",
        ),
    ],
)
def test_bad_arguments_are_named(change, words):
    good = {"channel": np.ones((120, 2, 4)), "messages": np.zeros((120, 2)), "ofdm": SMALL}
    with pytest.raises((ValueError, TypeError), match=words):
        precode(order=4, **good | change)


@pytest.mark.parametrize("grid", [(100, 50, 0), (8, 2, 0), (64, 64, 0), (64, 5, 0), (64, 8, 65)])
def test_bad_grids_are_refused(grid):
    with pytest.raises(ValueError, match="must be"):
        Ofdm(*grid)


@pytest.mark.parametrize(("users", "antennas"), [(1, 64), (2, 128)])
def test_squid_stays_stable_with_few_users(users, antennas):
    channel = multipath(4, SMALL, 4, users, antennas)
    assert (distances(channel, SMALL, 4, method="squid", snr_db=30) > 0).all()


def test_messages_that_do_not_look_random_get_a_warning():
    text = np.frombuffer(b"It is a truth universally acknowledged. " * 15, np.uint8)
    sent = np.stack([text >> 4, text & 15], axis=1).reshape(10, 120, 1)
    with pytest.warns(UserWarning, match="Scramble"):
        precode(multipath(5, SMALL, 4, 1, 8), sent, 16, modulation="qam", ofdm=SMALL)
