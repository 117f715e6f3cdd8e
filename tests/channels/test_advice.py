"""Files as measurement campaigns store them: each gives its matrix, or advice that works."""

import re
import shlex
import warnings

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.onebitpsk import load_channels, sweep
from gnuradio.onebitpsk.channels.files import Reading
from gnuradio.onebitpsk.channels.pool import open_pool
from gnuradio.onebitpsk.cli import main

from support import ROOT, rayleigh

H = rayleigh(0, 5, 2, 16)


def fitted(path, size=(2, 16), pick_users=None, **reading):
    pool = open_pool(path, Reading(**reading), size, None, pick_users, "none")
    return pool.take(range(len(pool.values)), np.random.default_rng(0))


def followed(path, size=(2, 16)):
    """Load the file, doing what each error says first."""
    keywords = {}
    for _ in range(3):
        try:
            return fitted(path, size, **keywords)
        except ValueError as error:
            advice = re.findall(r"\b(\w+)=('[^']*'|True)", str(error))
            if not advice:
                raise
            keywords |= {name: eval(value) for name, value in reversed(advice)}
    raise AssertionError(f"the advice {keywords} does not work")


def cells(*matrices):
    array = np.empty((1, len(matrices)), object)
    for index, matrix in enumerate(matrices):
        array[0, index] = matrix
    return array


def records(values, first, second):
    array = np.empty(values.shape, [(first, "<f4"), (second, "<f4")])
    array[first], array[second] = values.real, values.imag
    return array


def hdf5(path, userblock_size=None, **arrays):
    with h5py.File(path, "w", userblock_size=userblock_size) as file:
        file.update(arrays)


def octave(path):
    with h5py.File(path, "w") as file:
        file["H/type"], file["H/value"] = (
            b"complex matrix",
            records(H.transpose(0, 2, 1), "real", "imag"),
        )
        file["note/type"], file["note/value"] = b"string", np.ones((9, 2), "i1")
        for name in file:
            file[name].attrs["OCTAVE_NEW_FORMAT"] = 1


def cells_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        links = [
            file.create_dataset(f"#refs#/{i}", data=records(h.T, "real", "imag")).ref
            for i, h in enumerate(H)
        ]
        file.create_dataset("H", data=np.array(links, h5py.ref_dtype)[:, None])
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def netcdf(path):
    with scipy.io.netcdf_file(path, "w") as file:
        for name, length in zip("tka", H.shape, strict=True):
            file.createDimension(name, length)
        for name, part in (("csi_re", H.real), ("csi_im", H.imag)):
            file.createVariable(name, "f", tuple("tka"))[:] = part


def npy(array):
    def save(path):
        with path.open("wb") as stream:
            np.save(stream, array)

    return save


def mat(**variables):
    return lambda path: scipy.io.savemat(path, variables, appendmat=False)


SAVERS = {
    "realisations last": mat(H=H.transpose(2, 1, 0)),
    "cells beside positions": mat(H=cells(*H), xy=np.ones((2, 16))),
    "struct array": mat(runs=np.array([(h, 1.0) for h in H], [("H", object), ("t", object)])),
    "v7.3 cells": cells_73,
    "octave": octave,
    "parts apart": lambda path: hdf5(path, H_real=H.real, H_imag=H.imag),
    "i/q records after a user block": lambda path: hdf5(path, 8192, H=records(H, "i", "q")),
    "netcdf": netcdf,
    "raw": H.tofile,
    "axes of length 1": npy(H[:, :, None, None, :, None]),
    "one NaN": npy(np.insert(H, 2, np.nan, axis=0)),
    "guard bands": npy(np.insert(H, [0, 0, 5], 0, axis=0)),
}


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("name", SAVERS)
def test_advice_leads_to_the_matrices_and_so_does_inspect(tmp_path, capsys, name):
    SAVERS[name](path := tmp_path / "channels")
    assert np.array_equal(followed(path), H)
    assert main(["inspect", str(path), *["--shape", "2,16"] * (name == "raw")]) == 0
    flags = shlex.split(capsys.readouterr().out.partition("For link or sweep:")[2])
    assert flags[:4] == ["--users", "2", "--antennas", "16"]
    out = ["--out", str(tmp_path / "out"), "--jobs", "1", "--snr-db", "5", "--draws", "5"]
    assert name[0] not in "ro" or main(["sweep", *flags, *out]) == 0


def test_several_axes_fold_into_realisations(tmp_path):
    np.save(tmp_path / "a.npy", stored := rayleigh(1, 3, 2, 1, 1, 16, 1, 4))
    expected = stored[:, :, 0, 0, :, 0].transpose(0, 3, 1, 2).reshape(12, 2, 16)
    assert np.array_equal(followed(tmp_path / "a.npy"), expected)


def test_a_file_for_each_user_and_files_in_a_row(tmp_path):
    paths = [tmp_path / f"{user}.npy" for user in range(2)]
    for user, path in enumerate(paths):
        np.save(path, H[:, user].T)
    assert np.array_equal(followed(paths), H)
    assert np.array_equal(load_channels(paths), H.transpose(1, 2, 0))


def test_matlab_drops_the_last_axis_and_is_read_with_care(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"H": H[:, 0]})
    assert np.array_equal(load_channels(path, axes="realization,antenna,user"), H[:, :1])
    scipy.io.savemat(path, {"H": rayleigh(2, 16, 16, 40)})
    with pytest.raises(ValueError, match=r"num_users=16 and num_antennas=16.*antenna,realization'"):
        fitted(path, (16, 128))
    with pytest.warns(UserWarning, match="realisations last"):
        fitted(path, (16, 40))
    scipy.io.savemat(path, {"H": cells(H[0], H[0, :1]), "xy": np.ones((2, 16))})
    with pytest.raises(ValueError, match="cells of 'H' differ"):
        followed(path)


def test_a_missing_plug_in_filter_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        data = file.create_dataset("H", (2, 4), "f4", compression=40000, allow_unknown_filter=True)
        data.id.write_direct_chunk((0, 0), bytes(9))
    with pytest.raises(ValueError, match=r"filter 40000.*hdf5plugin"):
        load_channels(tmp_path / "a.h5")


def test_users_are_picked_and_scaled():
    stored = rayleigh(3, 3, 3000, 16) * np.linspace(1, 3, 3000, dtype="f4")[:, None]
    assert np.array_equal(fitted(stored, pick_users="2999,5"), stored[:, [2999, 5]])
    with pytest.raises(ValueError, match="no user 3000"):
        fitted(stored, pick_users=[0, 3000])
    drawn = followed(stored)
    rows = [np.flatnonzero(stored[r, :, 0] == drawn[r, k, 0]).item() for r, k in np.ndindex(2, 2)]
    assert len(set(rows)) == 4

    def powers(normalize):
        pool = open_pool(stored, Reading(), (2, 16), None, [0, 2999], normalize)
        return (abs(pool.take([1], None)[0]) ** 2).mean(axis=1)

    assert powers("user") == pytest.approx([1, 1])
    assert powers("matrix") == pytest.approx(powers("none") / powers("none").mean())


def test_zeros_blocked_users_overload_and_twins_are_told_of():
    def said(channels):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = sweep(*channels.shape[1:], 4, "relax-descent", 15, channels=channels, draws=20)
        return " ".join(str(warning.message) for warning in caught), result.points[0]["ser"]

    assert said(H)[0] == ""
    text, ser = said(np.concatenate([H, 0 * H]))
    assert ("5 of 10 channels are all zero" in text, ser) == (True, said(H)[1])
    assert "user 1 has no channel in 5 of 5" in said(H * np.float32([[1], [0]]))[0]
    assert "gave up user 1 in up to 5" in said(H[:, [0, 0]])[0]
    assert "2 antennas cannot serve 16 users" in said(H.swapaxes(1, 2))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "user,antenna,real,imag\n1,0,3,4\n0,1,2,0.5\n0,0,1,0\n1,1,0,-1",
            [[1, 2 + 0.5j], [3 + 4j, -1j]],
        ),
        ("tx;rx;H\n1;7;1+1j\n2;7;2j\n", [[1 + 1j, 2j]]),
        (
            "antenna,phase_1,phase_2,amplitude_1,amplitude_2\na0,0,3.14159265,1,2\na1,0,0,3,4",
            [[1, 3], [-2, 4]],
        ),
        ("mag1 (dB),phase1 (deg),mag2 (dB),phase2 (deg)\n20,90,0,180.0", [[10j, -1]]),
        ("name;a;b\nu0;1+1j;2j\nu1;3j;4j\nTotal;1+4j;6j\n", [[1 + 1j, 2j], [3j, 4j]]),
        ("phase_2,amp_2,note,phase_1,amp_1\ndeg,dB,,deg,dB\n90,20,ok,180,0.0", [[-1, 10j]]),
        ("a;b;c\n1+1j;2j;\n3j;4j;\n", "column 'c' is empty"),
        ("user,antenna,real,imag\n0,0,1,0\n1,1,0,1", "needs one row"),
        ("phase,amplitude\n90,1.5\n45,2.5", "add deg"),
        ("user,antenna,amplitude\n0,0,1.5", "names no layout"),
    ],
)
@pytest.mark.filterwarnings("ignore:a row or column of totals")
def test_text_is_read_as_its_header_says(tmp_path, text, expected):
    (tmp_path / "a.csv").write_text(text)
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            load_channels(tmp_path / "a.csv")
    else:
        assert load_channels(tmp_path / "a.csv")[0] == pytest.approx(np.array(expected), abs=1e-6)


def test_a_file_that_octave_wrote_equals_its_v7_twin():
    folder = ROOT.parent / "shared/cases/files"
    if not folder.exists():
        pytest.skip("Octave's own files are not beside this checkout")
    twin = load_channels(folder / "octave_v7.mat")
    assert np.array_equal(load_channels(folder / "octave_hdf5.h5", "H"), twin)
