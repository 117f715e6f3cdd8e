"""`inspect` on arrays as common tools lay them out, and the warning for wrongly named axes."""

import warnings
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from gnuradio import onebitpsk
from gnuradio.onebitpsk.channels.chance import warn_if_near_chance
from gnuradio.onebitpsk.channels.files import Reading
from gnuradio.onebitpsk.channels.files.entry import in_memory
from gnuradio.onebitpsk.channels.files.layout import likely_axes
from gnuradio.onebitpsk.channels.pool import open_pool
from gnuradio.onebitpsk.cli import main
from gnuradio.onebitpsk.phy.alphabets import make_modulation
from scipy.io import savemat

from benchmarks import layouts
from support import cells, rayleigh

FLAGS = "For link or sweep: "
SECOND_FLAGS = "In that case use: "


def paths(users, tones, symbols=1, antennas=32):
    """Return (users, antennas, symbols, tones): five paths, with delays up to 2% of a symbol."""
    rng = np.random.default_rng(0)

    def ramps(low, high, length):
        return np.exp(2j * np.pi * rng.uniform(low, high, (users, 5, 1)) * np.arange(length))

    factors = ramps(-0.5, 0.5, antennas), ramps(-0.005, 0.005, symbols), ramps(-0.02, 0, tones)
    return np.einsum("up,upa,upt,ups->uats", rayleigh(0, users, 5), *factors)


@pytest.fixture
def inspected(tmp_path, capsys):
    def run(values, name="h.npy", *flags):
        path = tmp_path / name
        np.save(path, values) if name.endswith("npy") else savemat(path, {"H": values})
        assert main(["inspect", str(path), *flags]) == 0
        said = capsys.readouterr().out
        assert said.count(FLAGS) == 1
        assert said.splitlines()[-1].startswith(FLAGS)
        return said

    return run


@pytest.mark.parametrize(
    ("name", "values", "axes"),
    [
        (
            "toolbox.mat",
            paths(2, 72, 14).transpose(3, 2, 0, 1),
            "subcarrier,realization,user,antenna",
        ),
        ("deepmimo.npy", paths(50, 64).swapaxes(1, 2), "user,antenna,subcarrier"),
        ("cost2100.mat", paths(1, 257).transpose(2, 3, 0, 1), "subcarrier,antenna"),
    ],
)
def test_time_and_frequency_are_not_taken_for_antennas(inspected, name, values, axes):
    said = inspected(values, name)
    assert "--antennas 32 " in said.split(FLAGS)[1]
    assert f"--axes {axes} " in said.split(FLAGS)[1]
    assert SECOND_FLAGS not in said


@pytest.mark.parametrize("is_matlab", [False, True])
def test_every_order_of_the_axes_is_recognised(is_matlab):
    values, names = paths(4, 48, 14, 16), ("user", "antenna", "realization", "subcarrier")
    for order in permutations(range(4)):
        found = likely_axes(in_memory(values.transpose(order), is_matlab))
        assert found[0] == tuple(names[axis] for axis in order)


def test_3gpp_drops_are_recognised_in_every_order():
    values, names = cells("umi_32x4")[0], ("subcarrier", "user", "antenna")
    for order in permutations(range(3)):
        found = likely_axes(in_memory(values.transpose(order)))
        assert found[0] == tuple(names[axis] for axis in order)


def test_generated_channels_are_seldom_misread_without_a_second_reading(monkeypatch):
    monkeypatch.setattr(layouts, "MAX_VALUES", 2**14)
    rng, verdicts = np.random.default_rng(11), Counter()
    for layout in [*layouts.LAYOUTS] * 6:
        case = layouts.example(rng, layout)
        verdicts[layouts.verdict(likely_axes(in_memory(case.values, case.is_matlab)), case)] += 1
    assert verdicts["right"] >= 32
    assert verdicts["wrong alone"] + verdicts["neither of two"] <= 2


def test_both_readings_are_printed_where_the_values_cannot_decide(inspected):
    said = inspected(rayleigh(0, 16, 16, 10), "h.mat")
    assert "--axes user,antenna,realization" in said.split(FLAGS)[1]
    assert "--axes antenna,user,realization" in said.split(SECOND_FLAGS)[1].splitlines()[0]
    assert SECOND_FLAGS not in inspected(rayleigh(0, 64, 4, 32))


def test_given_axes_are_followed_but_doubted_if_the_antennas_are_subcarriers(inspected):
    values = paths(4, 64)[:, :, 0]
    said = inspected(values, "h.npy", "--axes", "user,realization,antenna")
    assert "--antennas 64 " in said.split(FLAGS)[1]
    assert "--axes user,antenna,subcarrier" in said.split(SECOND_FLAGS)[1].splitlines()[0]
    assert SECOND_FLAGS not in inspected(values, "h.npy", "--axes", "user,antenna,realization")


@pytest.mark.parametrize("is_matlab", [False, True])
def test_a_small_matrix_is_read_by_its_shape(is_matlab):
    for seed in range(10):
        assert likely_axes(in_memory(rayleigh(seed, 2, 3), is_matlab)) == [("user", "antenna")]


def test_parts_on_an_inner_axis_are_joined():
    values = paths(4, 48).squeeze()
    found = likely_axes(in_memory(np.stack([values.real, values.imag], axis=1)))
    assert found[0] == ("user", "iq", "antenna", "subcarrier")


@pytest.mark.parametrize("value", [0, np.nan, 1e-300, 1e300])
@pytest.mark.filterwarnings("error")
def test_extreme_values_get_the_default_reading(value):
    values = rayleigh(0, 5, 4, 32).astype(complex) * value
    assert likely_axes(in_memory(values))[0] == ("realization", "user", "antenna")


@pytest.mark.parametrize(
    ("ser", "snr_db", "gain", "csi_error", "is_suspect"),
    [
        (0.8, 15, 1, 0, True),
        (0.8, np.inf, 1, 0, True),
        (0.2, 15, 1, 0, False),
        (0.8, -20, 1, 0, False),
        (0.8, 15, 1e-3, 0, False),  # path loss
        (0.8, 75, 1e-3, 0, True),
        (0.8, 15, 1, 0.99, False),
    ],
)
def test_axes_are_not_blamed_for_noise(ser, snr_db, gain, csi_error, is_suspect):
    pool = open_pool(gain * rayleigh(0, 3, 4, 32), Reading(), (4, 32), None, None, "none")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_if_near_chance(ser, pool, make_modulation(8, "psk"), snr_db, csi_error)
    assert ["Suspect the axes" in str(each.message) for each in caught] == [True] * is_suspect


def test_a_sweep_suspects_the_axes_too():
    frequency_as_users = paths(1, 65).squeeze()[:, :16].T
    with pytest.warns(UserWarning, match="Suspect the axes|error floor") as caught:
        onebitpsk.sweep(16, 32, 8, "qmrt", [-30, 20], channels=frequency_as_users, draws=5)
    assert any("Suspect the axes" in str(each.message) for each in caught)
