"""One sweep over a setting or an option is the plain sweeps of its values."""

import csv
import functools
import json

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm, sweep

from processes import onebitpsk
from support import cells

LINK = {"num_users": 2, "num_antennas": 8, "order": 4, "snr_db": [0, 10], "draws": 70}


def without(rows, *names):
    names = *names, "method", "seconds_per_vector"
    return [{key: value for key, value in row.items() if key not in names} for row in rows]


def assert_rows_are_plain(varied, name, value, plain):
    for rows, plain_rows in zip(varied, plain, strict=True):
        assert without([row for row in rows if row[name] == value], name) == without(plain_rows)


@pytest.mark.parametrize(
    ("name", "values", "shown", "link"),
    [
        ("num_users", np.array([3, 1]), [3, 1], {}),
        ("csi_error", np.arange(0.125, 0.3, 0.125), [0.125, 0.25], {}),
        ("channels", ["los", "rician:k_db=3"], ["los", "rician:k_db=3"], {}),
        ("ofdm", [None, Ofdm(16, 8, 2)], [None, "16,8,2"], {"draws": 3}),
        (
            "num_users",
            range(2, 4),
            [2, 3],
            {"channels": cells("umi_32x4"), "num_antennas": 32, "pick_users": "random"},
        ),
    ],
)
def test_each_row_is_that_of_a_plain_sweep(name, values, shown, link):
    link = LINK | {"methods": "relax-descent,zf"} | link
    varied = sweep(**link | {"snr_db": iter([0, 10])}, vary={name: values})
    assert [row[name] for row in varied.summary[::2]] == shown
    for value, label in zip(values, shown, strict=True):
        assert_rows_are_plain(varied, name, label, sweep(**link | {name: value}))


def test_an_option_of_the_fading_model_can_be_varied():
    varied = sweep(**LINK, methods="zf", channels="rician:spread_db=3", vary={"k_db": [0, 7.5]})
    plain = sweep(**LINK, methods="zf", channels="rician:spread_db=3:k_db=7.5")
    assert_rows_are_plain(varied, "k_db", 7.5, plain)


def test_a_warning_that_holds_for_all_values_is_given_once():
    with pytest.warns(UserWarning, match="mean power") as caught:
        sweep(2, 64, 4, "qzf:dac=8-level,c2po", 5, draws=4, vary={"iterations": [20, 30]})
    assert [str(each.message)[-12:] for each in caught] == ["power='mean'"]


def rotated(channel, sent, order, points, iterations=0):
    x = np.exp(0.1j * iterations) * points[sent] @ channel.conj()
    return np.sign(x.real) + 1j * np.sign(x.imag)


def test_an_option_goes_to_the_methods_that_leave_it_open():
    varied = sweep(
        **LINK, methods=["c2po", "c2po:iterations=1", "qzf", rotated], vary={"iterations": [2, 5]}
    )
    assert [row["method"] for row in varied.summary] == [
        "c2po",
        "c2po:iterations=1",
        "qzf",
        "rotated",
    ] * 2
    for count in 2, 5:
        own = functools.partial(rotated, iterations=count)
        plain = sweep(**LINK, methods=[f"c2po:iterations={count}", "c2po:iterations=1", "qzf", own])
        assert_rows_are_plain(varied, "iterations", count, plain)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"users": [1, 2]}, "cannot take 'users'.*num_users.*leave open.*dac"),
        ({"iterations": [1, 2]}, "cannot take 'iterations'"),
        ({"jobs": [1, 2]}, "cannot take 'jobs'"),
        ({"snr_db": [1, 2]}, "give the SNRs as snr_db"),
        ({"num_users": 4}, "list of values"),
        ({"dac": "4-level"}, "list of values"),
        ({"num_users": []}, "1 to 200 values"),
        ({"num_users": [2, 2.0]}, "twice"),
        ({"num_users": [2], "order": [4]}, "one name"),
        ({"num_users": [2, 0]}, "num_users"),
        ({"dac": ["2-level", 3]}, "dac must be"),
        ({"channels": [np.ones((2, 8))]}, "Save channels to files"),
    ],
)
def test_a_bad_variation_is_refused_before_anything_is_written(vary, words, tmp_path):
    with pytest.raises((ValueError, TypeError), match=words):
        sweep(**LINK, methods="qzf", vary=vary, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_folder_resumes_and_takes_further_values_but_nothing_else(tmp_path):
    stop = tmp_path / "stop"

    def interrupted(channel, sent, order, points):
        if len(channel) == 3 and stop.exists() and (tmp_path / "out/num_users=3").exists():
            raise KeyboardInterrupt
        return rotated(channel, sent, order, points)

    link = LINK | {"methods": [interrupted], "out": tmp_path / "out"}
    stop.touch()
    with pytest.raises(KeyboardInterrupt):
        sweep(**link, vary={"num_users": [2, 3]})
    stop.unlink()
    records = sorted(link["out"].glob("*/sweep.json"))
    assert [json.loads(path.read_text())["tasks_done"] for path in records] == [2, 1]
    finished = records[0].read_text()

    vary = {"num_users": [1, 2, 3]}
    assert (
        sweep(**link, vary=vary, jobs=2).points == sweep(**link | {"out": None}, vary=vary).points
    )
    assert records[0].read_text() == finished
    rows = list(csv.DictReader((link["out"] / "users.csv").read_text().splitlines()))
    assert [row["num_users"] for row in rows] == list("112222333333")
    assert (link["out"] / "needed_snr_db.pdf").exists()
    for change, words in (
        ({"vary": {"num_users": [4]}}, "can only be added"),
        ({"vary": {"seed": [1, 2, 3]}}, "varies num_users"),
        ({"vary": vary, "draws": 71}, "out holds a sweep with different settings: draws"),
        ({}, "a sweep with vary"),
        ({"vary": vary, "out": records[0].parent}, "a sweep without vary"),
    ):
        with pytest.raises(ValueError, match=words):
            sweep(**link | change)


@pytest.mark.slow
def test_the_command_varies_and_its_advice_is_a_flag(tmp_path):
    flags = "--users 2 --antennas 16 --methods qzf --snr-db 5 --draws 9 --jobs 1 --style ieee"
    result = onebitpsk("sweep", *flags.split(), "--vary", "dac=2-level,8-level", "--out", tmp_path)
    assert "use --power mean (with dac=8-level)" in result.stderr
    heading, *rows = (line.split() for line in result.stdout.splitlines()[:3])
    assert heading[:4] == ["method", "dac", "SER", "BER"]
    assert [row[1] for row in rows] == ["2-level", "8-level"]
    assert b"/MediaBox [ 0 0 252 " in (tmp_path / "ber.pdf").read_bytes()
