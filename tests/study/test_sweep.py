import csv
import json

import numpy as np
import pytest
from gnuradio.onebitpsk import precode, sweep
from gnuradio.onebitpsk.phy.psk import Psk
from gnuradio.onebitpsk.study.results import needed_snr
from gnuradio.onebitpsk.study.settings import parse_snrs
from scipy.special import ndtr

from support import messages, outside_file, rayleigh, received

SMALL = {
    "num_users": 2,
    "num_antennas": 8,
    "order": 4,
    "methods": "iht-bf,qmmse",
    "snr_db": "0:5:10",
    "draws": 200,
}


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_interval_covers_a_known_error_rate_about_as_often_as_it_claims():
    truth = (1 - np.sqrt(0.5)) / 2  # BPSK over one Rayleigh path at 0 dB
    points = [sweep(1, 1, 2, "zf", 0, draws=100, seed=seed).points[0] for seed in range(200)]
    assert 0.9 <= np.mean([p["ser_low"] < truth < p["ser_high"] for p in points]) < 0.99


@pytest.mark.parametrize(
    ("method", "order", "snr_db", "reference"),
    [
        ("squid", 8, 10, 3.4e-3),
        ("c2po", 8, 10, 7.8e-3),
        ("symbol-scaling", 4, 5, 1.2e-2),
        ("box-limit", 8, 5, 5.1e-2),
    ],
)
def test_baselines_give_their_reference_error_rates(method, order, snr_db, reference):
    draws = 60 if method == "box-limit" else 500
    (point,) = sweep(16, 128, order, method, snr_db, draws=draws, vectors_per_draw=2).points
    assert point["ser"] == pytest.approx(reference, rel=0.12)


@pytest.mark.parametrize(
    ("antennas", "users", "order"),
    [(128, 16, 4), (128, 16, 8), (128, 16, 16), (64, 16, 8), (32, 8, 8)],
)
@pytest.mark.slow
def test_curves_agree_with_the_public_simulators(antennas, users, order):
    methods, draws = "qmrt,qzf,qmmse,squid,c2po", 300
    result = sweep(users, antennas, order, methods, "-5:5:20", draws=draws, vectors_per_draw=1)
    ours = {(point["method"], point["snr_db"]): point["ser"] for point in result.points}

    # Their zf has full power on average over the messages; ours has it in every vector.
    channels, sent = rayleigh(0, draws, users, antennas), messages(0, order, draws, users)
    points = received(channels, precode(channels, sent, order, "zf"))
    gains = 1 / np.linalg.norm(np.linalg.pinv(channels), axis=(1, 2))
    points *= gains[:, None] / np.abs(points)
    for snr_db in range(-5, 25, 5):
        ours["zf", snr_db] = Psk(order).error_probability(points, sent, snr_db)[0].mean()

    rows = [
        r
        for r in table(outside_file("peer_ser.csv"))
        if [int(r[k]) for k in ("antennas", "users", "order")] == [antennas, users, order]
    ]
    assert len(rows) > 20
    for row in rows:
        # The peer's standard error, scaled to the draws here, and added to its own.
        error = float(row["ser_stderr"]) * np.sqrt(1 + int(row["draws"]) / draws)
        assert abs(ours[row["method"], float(row["snr_db"])] - float(row["ser"])) < 4 * error, row


def test_methods_and_option_sets_share_their_draws():
    methods = [
        "iht-bf",
        "iht-bf:max_iterations=12",
        "iht-bf:max_iterations=1:antenna_selection=False",
        "qzf",
    ]
    result = sweep(4, 16, 8, methods, 10, draws=100)
    rates = [point["ser"] for point in result.points]
    assert rates[0] == rates[1] != rates[2]
    assert rates[3] == sweep(4, 16, 8, "qzf", [0, 10], draws=100).points[1]["ser"]
    assert [row["branches_on_share"] == 1 for row in result.summary] == [False, False, True, True]
    assert result.summary[3]["infeasible_share"] > 0.2


def test_csi_error_costs_and_useless_csi_gives_chance():
    rates = [
        sweep(2, 16, 4, "qzf", 10, draws=500, csi_error=e).points[0]["ser"] for e in (0, 0.3, 1)
    ]
    assert rates[0] < rates[1] < rates[2] == pytest.approx(0.75, abs=0.03)


def test_points_that_rest_on_few_draws_are_marked():
    assert [
        p["few_draws"] for p in sweep(2, 16, 4, "relax-descent", [0, 20], draws=200).points
    ] == [False, True]


def test_a_files_realisations_count_once_each_and_its_name_stays_text(tmp_path):
    path = tmp_path / r"=1+1 $\oops{$.npy"
    np.save(path, rayleigh(0, 3, 2, 8) * 1e-4)
    result = sweep(**SMALL, out=tmp_path / "out", channels=path)
    assert {(point["draws"], point["few_draws"]) for point in result.points} == {(3, True)}
    assert result.points[2]["ser"] < 0.05
    np.save(path, rayleigh(1, 3, 2, 8))
    with pytest.raises(ValueError, match=r"different settings.*channels_sha256"):
        sweep(**SMALL, out=tmp_path / "out", channels=path)


def test_folder_holds_tables_record_and_plots(tmp_path):
    result = sweep(**SMALL, out=tmp_path, seed=3)
    rows = table(tmp_path / "results.csv")
    assert list(rows[0])[:6] == ["method", "snr_db", "ser", "ser_low", "ser_high", "ber"]
    assert [float(row["ser"]) for row in rows] == pytest.approx([p["ser"] for p in result.points])
    assert [row["method"] for row in table(tmp_path / "summary.csv")] == ["iht-bf", "qmmse"]
    record = json.loads((tmp_path / "sweep.json").read_text())
    assert (record["format"], record["settings"]["seed"], record["versions"]["numpy"]) == (
        1,
        3,
        np.__version__,
    )
    assert (tmp_path / "ser.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "ser.pdf").read_bytes().startswith(b"%PDF")

    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for change in (
        {"seed": 4},
        {"draws": 201},
        {"methods": "iht-bf"},
        {"snr_db": 5},
        {"csi_error": 0.1},
    ):
        with pytest.raises(ValueError, match=f"different settings: {next(iter(change))}"):
            sweep(**SMALL | {"seed": 3} | change, out=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("results.csv", "mine", "no sweep.json"),
        ("sweep.json", "{", "damaged"),
        ("sweep.json", '{"format": 2}', "format 2"),
    ],
)
def test_foreign_results_are_left_alone(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=words):
        sweep(**SMALL, out=tmp_path)
    assert (tmp_path / name).read_text() == content


def test_snr_ranges_include_their_end():
    assert parse_snrs("-1:0.1:-0.7,5,2:3") == (-1, -0.9, -0.8, -0.7, 2, 3, 5)
    for text in ("0:0:5", "5:1:0", "a", "0:1e-9:1", "nan"):
        with pytest.raises(ValueError, match="snr_db"):
            parse_snrs(text)


def test_needed_snr_is_accurate_on_a_coarse_grid():
    grid = np.arange(0.0, 21, 2)
    assert needed_snr(grid, ndtr(-np.sqrt(2 * 10 ** (grid / 10)))) == pytest.approx(6.79, abs=0.02)
    assert needed_snr(grid, np.full(11, 0.01)) is None


def test_a_single_matrix_gets_an_interval_over_the_messages(tmp_path):
    np.savetxt(tmp_path / "h.txt", rayleigh(0, 4, 32))
    first, second = (
        sweep(4, 32, 8, "iht-bf", 10, channels=tmp_path / "h.txt", draws=500, seed=seed).points[0]
        for seed in (0, 1)
    )
    assert (first["draws"], first["few_draws"]) == (500, False)
    assert 0.9 * first["ser"] < first["ser_low"] < first["ser_high"] < 1.1 * first["ser"]
    assert first["ser_low"] < second["ser_high"]
    assert second["ser_low"] < first["ser_high"]


def test_channels_in_the_wrong_form_get_advice(tmp_path):
    np.savetxt(tmp_path / "h.txt", rayleigh(0, 2, 8).view(np.float32))
    with pytest.raises(ValueError, match="axes='user,antenna,iq'"):
        sweep(2, 8, channels=tmp_path / "h.txt")
    with pytest.warns(UserWarning, match="no imaginary parts"):
        sweep(2, 16, channels=tmp_path / "h.txt", draws=2)
    np.save(tmp_path / "h.npy", rayleigh(0, 4, 8, 4))
    with pytest.raises(ValueError, match="'realization,antenna,user' or axes='user,antenna,real"):
        sweep(4, 8, channels=tmp_path / "h.npy")
    with pytest.raises(TypeError, match="unless a file name"):
        sweep(2, 8, channels={"H": 1})
