"""A folder knows a user's function by its output."""

import json
import sys

import numpy as np
import pytest
from gnuradio.onebitpsk import sweep

from processes import execute

pytestmark = pytest.mark.slow


def signs(x):
    return np.sign(x.real) + 1j * np.sign(x.imag)


def zero_forcing(channel, sent, order):
    return np.exp(2j * np.pi * sent / order) @ np.linalg.pinv(channel).T


def swept(function, folder, snr_db=5):
    return sweep(2, 8, 4, {"mine": function}, snr_db, folder, draws=20).points


def test_new_weights_in_a_file_are_seen_and_new_code_is_not(tmp_path):
    def with_weights(*arguments):
        return signs(zero_forcing(*arguments) + np.load(tmp_path / "bias.npy"))

    def without_weights(*arguments):
        return signs(zero_forcing(*arguments))

    without_weights.__name__ = with_weights.__name__
    np.save(tmp_path / "bias.npy", 0.0)
    first = swept(with_weights, tmp_path / "out")
    assert swept(without_weights, tmp_path / "out") == first
    np.save(tmp_path / "bias.npy", 0.02)
    with pytest.raises(ValueError, match=r"different settings: functions.*mine now gives"):
        swept(with_weights, tmp_path / "out")


def test_a_change_at_one_snr_is_seen_but_a_rounding_error_is_not(tmp_path):
    def scaled_at_10_db(factor):
        return lambda h, m, order, snr_db: (
            signs(zero_forcing(h, m, order)) * factor ** (snr_db == 10)
        )

    first = swept(scaled_at_10_db(1), tmp_path, [0, 10, 20])
    assert swept(scaled_at_10_db(1 - 1e-6), tmp_path, [0, 10, 20]) == first
    with pytest.raises(ValueError, match="different settings: functions"):
        swept(scaled_at_10_db(0.99), tmp_path, [0, 10, 20])


@pytest.mark.filterwarnings("ignore:mine gives different levels")
def test_a_dither_is_known_by_its_seed_and_its_size_however_far_it_has_run(tmp_path):
    def dithered(rng, size):
        return lambda *a: signs((x := zero_forcing(*a)) + size * x.std() * rng.normal(size=x.shape))

    rng = np.random.default_rng(0)
    assert swept(dithered(rng, 0.5), tmp_path) == swept(dithered(rng, 0.5), tmp_path)
    for seed, size in (0, 0.4), (1, 0.5):
        with pytest.raises(ValueError, match="different settings: functions"):
            swept(dithered(np.random.default_rng(seed), size), tmp_path)


def test_a_function_that_cannot_be_known_keeps_its_folder_with_a_warning(tmp_path):
    counter = tmp_path / "calls"
    counter.write_text("")

    def never_the_same(*arguments):
        counter.write_text(counter.read_text() + ".")
        return signs(np.exp(1j * len(counter.read_text())) * zero_forcing(*arguments))

    with pytest.warns(UserWarning, match="figures depend on jobs"):
        first = swept(never_the_same, tmp_path / "out")
    with pytest.warns(UserWarning, match="mine") as caught:
        assert swept(never_the_same, tmp_path / "out") == first
    assert "cannot be matched to mine" in str(caught[0].message)


SCRIPT = """import numpy as np
from gnuradio import onebitpsk
rng = np.random.default_rng(0)
def mine(H, m, order):
    x = np.exp(2j * np.pi * m / order) @ np.linalg.pinv(H).T
    x = x + 0.5 * x.std() * rng.normal(size=x.shape)
    return np.sign(x.real) + 1j * np.sign(x.imag)
print(onebitpsk.sweep(2, 8, 4, [mine], 15, "out", draws=20).points[0]["ser"])
"""


def test_a_script_opens_its_folder_again_and_another_does_not(tmp_path):
    def run(text, status=0):
        return execute(sys.executable, "-c", text, cwd=tmp_path, status=status)

    first = run(SCRIPT)
    assert "figures depend on jobs" in first.stderr
    again = run("# A comment.\n" + SCRIPT.replace("pinv(H).T", "pinv(H.T)"))
    assert again.stdout == first.stdout
    assert "cannot be matched" not in again.stderr
    assert "different settings" in run(SCRIPT.replace("+ 1j", "- 1j"), 1).stderr


def test_a_folder_that_knew_its_function_by_its_code_opens_and_says_so(tmp_path):
    def function(*arguments):
        return signs(zero_forcing(*arguments))

    first = swept(function, tmp_path)
    record = json.loads((tmp_path / "sweep.json").read_text())
    record["settings"]["functions"] = ["819e0f89d1551d48"]
    (tmp_path / "sweep.json").write_text(json.dumps(record))
    with pytest.warns(UserWarning, match="cannot be matched to mine"):
        assert swept(function, tmp_path) == first
