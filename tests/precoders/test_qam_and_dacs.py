import numpy as np
import pytest
from gnuradio.onebitpsk import precode
from gnuradio.onebitpsk.precoders.methods import METHODS

from support import (
    cells,
    edge_distances,
    is_legal,
    messages,
    needed_snr,
    outside_file,
    qam_distances,
    qam_points,
    rayleigh,
)


def distances(channels, order, method=None, vectors=64, **options):
    sent = messages(3, order, len(channels), vectors, channels.shape[1])
    pairs = zip(channels, sent, strict=True)
    x = np.array([precode(*pair, order, method, modulation="qam", **options) for pair in pairs])
    return qam_distances(x @ channels.swapaxes(1, 2) / np.sqrt(2 * x.shape[-1]), sent, order)


@pytest.mark.parametrize(
    ("order", "dac", "most_db"),
    [
        (16, "3-level", 12.8),
        (16, "2-level", 13.7),
        (64, "3-level", 21.0),
        (64, "8-level", 19.7),
        (16, "8-phase", 12.1),
    ],
)
def test_needed_snr_with_one_gain_for_each_channel(order, dac, most_db):
    assert needed_snr(distances(rayleigh(3, 100, 16, 128), order, dac=dac)) <= most_db + 1e-6


@pytest.mark.parametrize(("backend", "drops"), [("native", 12), ("numpy", 1)])
@pytest.mark.slow
def test_cells_with_their_path_loss_have_no_floor(backend, drops):
    for channel in cells("umi_128x16")[:drops, None]:
        ideal = needed_snr(distances(channel, 16, "zf"))
        assert needed_snr(distances(channel, 16, None, 2000, backend=backend)) < ideal + 7.4
        sent = messages(3, 8, 64, 16)
        x = precode(channel[0], sent, 8, "relax-descent", backend=backend)
        assert edge_distances(channel, x, sent, 8).min() > 0


def test_more_levels_are_never_worse_in_neighbouring_beams():
    beams = np.exp(2j * np.pi * np.outer(range(4), range(128)) / 128)
    channels = beams * np.exp(1j * np.angle(rayleigh(1, 12, 4, 1)))
    needs = [needed_snr(distances(channels, 64, dac=f"{n}-level")) for n in (2, 3, 4, 16, 256)]
    assert np.isfinite(needs).all()
    assert (np.diff(needs) < 0.06).all()


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_gain_db_and_give_up_db(backend):
    channels = rayleigh(2, 3, 4, 64)

    def margins_db(**options):
        found = distances(channels, 16, backend=backend, **options)
        return 20 * np.log10(np.nanmedian(np.where(np.isfinite(found), found, np.nan), (0, 1, 3)))

    for gain_db in (-3, [0.5, 0, -2, -4]):
        moved = margins_db(gain_db=gain_db) - margins_db()
        assert moved == pytest.approx(np.broadcast_to(gain_db, 4), abs=0.4)
    channels *= np.float32([[1e5], [1], [1], [0.1]])
    served, given_up = (distances(channels, 16, backend=backend, give_up_db=db) for db in (35, 15))
    assert (served > 0).mean() > 0.999
    assert ((given_up > 0).mean(axis=(0, 1, 3)) > 0.999).tolist() == [True, True, True, False]


def test_eight_phases_with_psk():
    channels, sent = rayleigh(3, 1000, 16, 128), messages(3, 8, 1000, 16)
    x = precode(channels, sent, 8, dac="8-phase")
    assert needed_snr(edge_distances(channels, x, sent, 8)) <= 9.3


@pytest.mark.parametrize("method", [name for name in METHODS if not METHODS[name].sectors])
def test_qam_points_come_near_their_places(method):
    found = distances(rayleigh(4, 1, 2, 64), 16, method, snr_db=20)
    assert (found > 0).all(axis=-1).mean() > (0.99 if method == "relax-descent" else 0.8)


@pytest.mark.parametrize("method", ["relax-descent", "qzf", "qmmse", "qmrt", "c2po", "msm"])
@pytest.mark.parametrize("dac", ["2-level", "5-level", "16-level", "3-phase", "8-phase"])
def test_output_is_in_the_dacs_alphabet(method, dac):
    channel, sent = rayleigh(5, 3, 21), messages(5, 16, 40, 3)
    for kind in ("psk", "qam"):
        assert is_legal(precode(channel, sent, 16, method, modulation=kind, dac=dac, snr_db=9), dac)


def test_linear_precoders_drive_more_levels_at_the_step_of_least_error():
    channel, sent = rayleigh(6, 16, 128), messages(6, 16, 500, 16)
    ideal, x = (
        precode(channel, sent, 16, method, modulation="qam", **options)
        for method, options in (("zf", {}), ("qzf", {"dac": "8-level"}))
    )
    error = 1 - abs(np.vdot(ideal, x)) ** 2 / (np.vdot(ideal, ideal) * np.vdot(x, x)).real
    assert error == pytest.approx(0.0374, abs=0.004)  # Max's uniform quantiser, 1960


@pytest.mark.parametrize(
    ("name", "method"),
    [("squid", "squid"), ("c2po", "c2po"), ("zf", "qzf"), ("wf", "qmmse"), ("ide2", "ide2")],
)
def test_baselines_equal_the_public_simulators(name, method):
    known, matches = dict(np.load(outside_file("qam_known.npz"))), []
    for case, order in enumerate(known["order"]):
        snr_db, points = known["snr_db"][case], qam_points(range(order), order)
        sent = abs(known["symbols"][case, :, None] - points).argmin(axis=1)
        x = precode(known["channel"][case], sent, order, method, modulation="qam", snr_db=snr_db)
        if method != "squid" or snr_db <= 10:
            matches.append(x.view(np.float32) == known[f"x_{name}"][case].ravel())
    assert np.mean(matches) == 1


def test_c2po_with_eight_phases_is_the_public_c3po():
    known = dict(np.load(outside_file("c3po_known.npz")))
    psk, grid = np.exp(2j * np.pi * np.arange(8) / 8), 10**0.5 * qam_points(range(16), 16)
    for case, name in enumerate(known["modulation"]):
        points, kind = (psk, "psk") if name == "8PSK" else (grid, "qam")
        sent = abs(known["symbols"][case, :, None] - points).argmin(axis=1)
        x = precode(
            known["channel"][case], sent, len(points), "c2po", modulation=kind, dac="8-phase"
        )
        assert x == pytest.approx(2**0.5 * psk[known["phase_25"][case]], abs=1e-6)
        options = {"modulation": kind, "dac": "8-phase", "iterations": 9}
        x = precode(known["channel"][case], sent, len(points), "c2po", **options)
        assert x == pytest.approx(2**0.5 * psk[known["phase_10"][case]], abs=1e-6)


def test_ide2_is_the_best_baseline_with_psk():
    channels, sent = rayleigh(7, 300, 16, 128), messages(7, 8, 300, 16)
    x = precode(channels, sent, 8, "ide2", snr_db=11)
    assert needed_snr(edge_distances(channels, x, sent, 8)) == pytest.approx(10.7, abs=0.2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "iht-bf", "modulation": "qam"}, "PSK only.*relax-descent, qzf"),
        ({"method": "iht-bf", "dac": "8-phase"}, "two or three levels.*qmrt, msm, c2po$"),
        ({"dac": "2-phase"}, "3-phase to 64-phase"),
        ({"dac": "3-level", "antenna_selection": False}, "switches antennas off"),
        ({"order": 8, "modulation": "qam"}, "4, 16, 64, 256"),
        ({"modulation": "apsk"}, "psk, qam"),
    ],
)
def test_what_does_not_fit_says_what_does(options, words):
    with pytest.raises(ValueError, match=words):
        precode(np.ones((2, 4)), [[0, 1]], **{"order": 16} | options)
