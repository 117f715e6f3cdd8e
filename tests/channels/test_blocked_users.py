"""Users without any channel, as a ray tracer leaves them."""

import hashlib
import json

import numpy as np
import pytest
from gnuradio import onebitpsk
from gnuradio.onebitpsk.channels.files import Reading
from gnuradio.onebitpsk.channels.pool import open_pool
from gnuradio.onebitpsk.cli import main

from support import rayleigh


def drawn(stored, users, count=20):
    pool = open_pool(stored, Reading(), (users, 32), None, "random", "none")
    return pool.take(range(count), np.random.default_rng(5))


def test_draws_among_users_who_all_have_a_channel_follow_the_seed_alone():
    stored, rng = rayleigh(0, 3, 50, 32), np.random.default_rng(5)
    expected = [stored[index % 3, rng.choice(50, 4, False)] for index in range(20)]
    assert np.array_equal(drawn(stored, 4), expected)


def test_draws_are_those_of_the_file_without_its_blocked_users():
    stored, is_blocked = rayleigh(0, 1, 200, 32), np.arange(200) % 10 < 3
    stored[:, is_blocked] = 0
    with pytest.warns(UserWarning, match=r"60 of 200 users \(0, 1, 2, 10, .*passes over"):
        assert np.array_equal(drawn(stored, 4), drawn(stored[:, ~is_blocked], 4))


def test_a_user_is_passed_over_only_where_it_is_blocked():
    stored = rayleigh(0, 3, 3, 32)
    stored[0, 1] = stored[2, :2] = 0
    with pytest.warns(UserWarning, match="no channel|left out") as caught:
        channels = drawn(stored, 2)
    assert "1 of 3 realisations have fewer than 2 users" in str(caught[1].message)
    assert np.isin(channels[::2], stored[0, [0, 2]]).all()
    assert np.isin(stored[1], channels[1::2]).all()


@pytest.mark.filterwarnings("ignore:.*no channel")
def test_too_few_users_with_a_channel_are_refused_with_their_number():
    stored = rayleigh(0, 2, 8, 32)
    stored[:, 3:] = 0
    with pytest.raises(ValueError, match="num_users=3"):
        drawn(stored, 4)
    assert drawn(stored, 3).all()


def test_a_listed_user_is_kept_and_named_by_the_files_number():
    stored = rayleigh(0, 2, 8, 32)
    stored[:, 5] = 0
    with pytest.warns(UserWarning, match="user 5 has no channel in 2 of 2 .* errors there count"):
        open_pool(stored, Reading(), (2, 32), None, [0, 5], "none")


def test_a_sweeps_folder_knows_a_file_with_its_blocked_users_as_earlier_releases_did(tmp_path):
    stored = rayleigh(0, 2, 8, 32)
    stored[:, 5] = 0
    with pytest.warns(UserWarning, match="passes over"):
        result = onebitpsk.sweep(
            2, 32, 4, "qzf", 20, tmp_path, channels=stored, pick_users="random", draws=20
        )
    assert result.points[0]["ser"] < 1e-3
    settings = json.loads((tmp_path / "sweep.json").read_text())["settings"]
    assert settings["channels_sha256"] == hashlib.sha256(stored.tobytes()).hexdigest()


def test_inspect_advises_only_the_users_with_a_channel(tmp_path, capsys):
    stored = rayleigh(0, 10, 4, 32)
    stored[:, 0] = 0
    np.save(path := tmp_path / "h.npy", stored)
    assert main(["inspect", str(path)]) == 0
    said = capsys.readouterr().out
    assert "inf," not in said
    assert said.endswith(
        f"--users 3 --antennas 32 --channels {path} --axes realization,user,antenna "
        "--pick-users random\n"
    )
