"""Wideband files as Sionna, sounders and Wi-Fi cards write them."""

import re
import shlex
import warnings

import h5py
import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm, load_channels, precode
from gnuradio.onebitpsk.channels.files import Reading
from gnuradio.onebitpsk.channels.pool import open_pool
from gnuradio.onebitpsk.cli import main
from gnuradio.onebitpsk.phy.ofdm import Wideband, response
from scipy.io import netcdf_file, savemat

from support import ROOT, messages, rayleigh

pytestmark = pytest.mark.slow

GRID, AXES = Ofdm(64, 52, 16), "subcarrier,user,antenna"
INTEL = np.r_[-28:-1:2, -1:28:2, 28]


def truth(numbers, size=64, shape=(2, 16), seed=0):
    """Three paths, behind a common delay that turns the phase quickly."""
    turns = np.exp(-2j * np.pi * np.outer(numbers, [6, 6.5, 7.5]) / size)
    return np.tensordot(turns, rayleigh(seed, 3, *shape), 1)


def on_grid(channels, **reading):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        pool = open_pool(channels, Reading(**reading), (2, 16), GRID, None, "none")
    return response(GRID, Wideband(pool.axis, pool.values))[0], " ".join(
        str(n.message) for n in notices
    )


def table(path, title, labels, values):
    rows = (
        f"{label},{user},{antenna},{value.real},{value.imag}"
        for label, matrix in zip(labels, values, strict=True)
        for (user, antenna), value in np.ndenumerate(matrix)
    )
    path.write_text("\n".join([f"{title},user,antenna,real,imag", *rows]))
    return path


@pytest.mark.parametrize(
    ("numbers", "order", "notice"),
    [
        (np.r_[-32:32], "centred", ""),
        (np.r_[:32, -32:0], "fft", ""),
        (np.r_[:32, -32:0], None, "Name the order"),
        (np.r_[-28:29], None, "DC in the middle"),
        (np.r_[-28:29], "-28:28", ""),
        (np.r_[-64:64], "centred", ""),
        (np.r_[-26:26], "centred", "1 of the 52"),
        (np.r_[26:0:-1, -26:0], np.r_[26:0:-1, -26:0], ""),
        (INTEL, "-28:2:-2,-1:2:27,28", "25 of the 52"),
        (np.r_[-28:-2, 3:29], "-28:-3,3:28", "4 of the 52"),
    ],
)
def test_each_subcarrier_gets_its_own_row(numbers, order, notice):
    found, said = on_grid(truth(numbers), axes=AXES, subcarriers=order)
    np.testing.assert_allclose(
        found, truth(GRID.subcarriers), atol=0.15 if " of " in notice else 1e-5
    )
    assert notice in said if notice else not said


@pytest.mark.parametrize(
    ("title", "numbers", "labels", "order", "notice"),
    [
        ("subcarrier", np.r_[-32:32], np.r_[-32:32], None, ""),
        ("bin", np.r_[1:27, -26:0], np.r_[1:27, 38:64], None, ""),
        ("bin", np.r_[1:27, -26:0], np.r_[2:28, 39:65], None, "counted from 1"),
        ("bin", GRID.subcarriers, GRID.subcarriers + 32, "centred", ""),
        ("tone", GRID.subcarriers, np.r_[1:53], None, ""),
        ("freq (MHz)", np.r_[-28:0, 1:29], 2412 + 0.3125 * np.r_[-28:0, 1:29], None, ""),
    ],
)
def test_a_tables_subcarrier_numbers_are_used(tmp_path, title, numbers, labels, order, notice):
    found, said = on_grid(
        table(tmp_path / "h.csv", title, labels, truth(numbers)), subcarriers=order
    )
    np.testing.assert_allclose(found, truth(GRID.subcarriers), atol=1e-5)
    assert notice in said if notice else not said


def test_a_tables_tap_numbers_are_used(tmp_path):
    paths, dense = rayleigh(0, 3, 2, 16), np.zeros((1, 31, 2, 16), np.complex64)
    dense[0, [0, 9, 30]] = paths
    np.testing.assert_allclose(
        load_channels(table(tmp_path / "a", "tap", [0, 9, 30], paths)), dense
    )
    with pytest.warns(UserWarning, match="counted from 1"):
        found = load_channels(table(tmp_path / "b", "tap", [1, 10, 31], paths))
    np.testing.assert_allclose(found, dense)
    with pytest.raises(ValueError, match="whole samples"):
        load_channels(table(tmp_path / "c", "delay (ns)", [0, 90, 300], paths))


@pytest.mark.parametrize(
    ("numbers", "order", "words"),
    [
        (np.r_[-30:30], None, "subcarriers='centred'"),
        (np.r_[-20:21], "centred", "Occupy at most 40"),
        (np.r_[-28:-9, 10:29], "-28:-10,10:28", "gap of 20"),
        (np.r_[-28:29], "-28:27", "names 56"),
        (np.r_[-28:29], "middle", "must be 'centred'"),
    ],
)
def test_what_cannot_be_placed_is_refused(numbers, order, words):
    with pytest.raises(ValueError, match=words):
        on_grid(truth(numbers), axes=AXES, subcarriers=order)


def test_load_channels_keeps_the_axis_once_its_order_is_named(tmp_path):
    np.save(path := tmp_path / "h.npy", truth(np.r_[-26:27]))
    assert load_channels(path, axes=AXES).shape == (53, 2, 16)
    found = load_channels(path, axes=AXES, subcarriers="centred")
    np.testing.assert_allclose(found[0], truth(GRID.subcarriers), atol=1e-5)


@pytest.mark.parametrize(
    ("numbers", "order"),
    [
        (GRID.subcarriers, None),
        (np.r_[:32, -32:0], "fft"),
        (np.r_[-64:64], "centred"),
        (INTEL, "-28:2:-2,-1:2:27,28"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*filled in")
def test_load_channels_gives_a_grids_subcarriers_as_a_link_takes_them(tmp_path, numbers, order):
    np.save(path := tmp_path / "h.npy", truth(numbers))
    found = load_channels(path, axes=AXES, subcarriers=order, ofdm=GRID)
    assert found.dtype == np.complex64
    assert np.array_equal(found, on_grid(path, axes=AXES, subcarriers=order)[0][None])
    np.testing.assert_allclose(found[0], truth(GRID.subcarriers), atol=0.15)


def test_load_channels_turns_taps_into_a_channel_for_precode(tmp_path):
    np.save(path := tmp_path / "h.npy", taps := rayleigh(0, 3, 4, 2, 16))
    found = load_channels(path, axes="realization,tap,user,antenna", ofdm=GRID)
    np.testing.assert_allclose(found, np.fft.fft(taps, 64, axis=1)[:, GRID.subcarriers], atol=1e-5)
    x = precode(found[0], messages(0, 4, 1, 52, 2), 4, "qzf", ofdm=GRID)
    assert x.shape == (1, 64, 16)


def test_load_channels_says_when_a_file_is_flat_on_the_grid(tmp_path):
    np.save(path := tmp_path / "h.npy", flat := rayleigh(0, 3, 2, 16))
    with pytest.warns(UserWarning, match="flat channel"):
        assert np.array_equal(load_channels(path, ofdm=GRID), np.stack([flat] * 52, axis=1))
    with pytest.raises(TypeError, match="ofdm must be"):
        load_channels(path, ofdm=(64, 52, 16))


@pytest.mark.parametrize("tones", [52, 57])
def test_advice_on_a_grid_keeps_the_subcarriers(tmp_path, tones):
    np.save(path := tmp_path / "h.npy", rayleigh(0, 3, 2, 16, tones))
    with pytest.raises(ValueError, match="axes='realization,user,antenna,subcarrier'"):
        load_channels(path, ofdm=GRID)


@pytest.mark.parametrize("is_classic", [False, True])
@pytest.mark.parametrize(
    ("kind", "fill", "attribute"),
    [
        ("f4", -999, "_FillValue"),
        ("f8", -1, "missing_value"),
        ("f4", 9.96921e36, ""),
        ("i2", -32767, ""),
    ],
)
def test_netcdf_fill_values_are_missing(tmp_path, is_classic, kind, fill, attribute):
    values, path = (
        np.random.default_rng(0).integers(1, 99, (5, 2, 16, 2)).astype(kind),
        tmp_path / "h.nc",
    )
    values[3, 1] = fill
    attributes = {attribute: values[3, 1, 0, 0]} if attribute else {}
    if is_classic:
        with netcdf_file(path, "w") as file:
            for name, length in zip("ruai", values.shape, strict=True):
                file.createDimension(name, length)
            variable = file.createVariable("H", kind, tuple("ruai"))
            variable[:] = values
            for name, value in attributes.items():
                setattr(variable, name, value)
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("H", data=values, fillvalue=fill).attrs.update(attributes)
    with pytest.warns(UserWarning, match="1 of 5"):
        found = load_channels(path, axes="realization,user,antenna,iq", skip_nan=True)
    assert np.array_equal(found, np.delete(values, 3, 0) @ [1, 1j])


def sionna():
    weak = np.array([1, 0.03, 0.3, 0.1])[:, None]
    drops = [truth(np.r_[-36:36], 128, (4, 32), seed) * weak for seed in range(3)]
    return np.moveaxis(drops, 1, -1)[:, :, None, None, :, None].repeat(14, axis=5)


def sounder(order):
    numbers = np.r_[-64:64]
    values = truth(numbers, 128) * np.where(abs(numbers) > 50, 0.03, 1)[:, None, None]
    return np.moveaxis(values if order == "centred" else np.fft.ifftshift(values, 0), 0, -1)


def wifi_log():
    cells = np.empty(6, object)
    cells[:] = [np.moveaxis(truth(INTEL, 64, (1 if n == 2 else 2, 3), n), 0, -1) for n in range(6)]
    return {"csi": cells}


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (
            sionna,
            "--users 4 --antennas 32 .* --subcarriers centred --normalize user --ofdm 256,70,",
        ),
        (
            lambda: sounder("centred"),
            "user,antenna,subcarrier --subcarriers centred --ofdm 256,100,",
        ),
        (lambda: sounder("fft"), "user,antenna,subcarrier --subcarriers fft --ofdm 256,100,"),
        (
            lambda: np.array([truth(np.r_[-60:0, 1:61], 256)] * 5),
            "realization,subcarrier,user,antenna --ofdm 256,120,16",
        ),
        (wifi_log, "--users 1 --antennas 3 .*realization,user,antenna,subcarrier .*--ofdm 64,30,"),
    ],
)
def test_inspects_advice_gives_a_sound_link(tmp_path, capsys, content, advice):
    if isinstance(values := content(), dict):
        savemat(path := tmp_path / "h.mat", values)
    else:
        np.save(path := tmp_path / "h.npy", values)
    assert main(["inspect", str(path)]) == 0
    flags = capsys.readouterr().out.split("For link or sweep: ")[1]
    assert re.search(advice, flags)
    study = f"--methods relax-descent --snr-db 18 --draws 5 --jobs 1 --out {tmp_path}/out"
    assert main(["sweep", *shlex.split(flags), *study.split()]) == 0
    assert float((tmp_path / "out/results.csv").read_text().split()[1].split(",")[2]) < 3e-3


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("street_canyon", "realization,user,antenna"),
        ("umi_128x16", "realization,user,antenna"),
        ("umi_32x4", "realization,subcarrier,user,antenna,iq"),
    ],
)
def test_inspect_knows_the_examples(capsys, name, axes):
    assert main(["inspect", str(ROOT / f"examples/data/{name}.npy")]) == 0
    assert f"--axes {axes} " in capsys.readouterr().out.replace("\n", " ")
