import io
import pickle
import sys
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.onebitpsk import load_channels
from gnuradio.onebitpsk.channels.files import Need, Reading, read

from support import rayleigh

H = rayleigh(0, 3, 4, 6)


def save_npy(path, array):
    with path.open("wb") as stream:
        np.save(stream, array)


def save_npz(path, array):
    with path.open("wb") as stream:
        np.savez_compressed(stream, H=array, snr=np.arange(5.0), note="text")


def save_mat5(path, array):
    scipy.io.savemat(
        str(path),
        {"H": array, "K": 4, "snr": np.arange(5.0), "note": "text"},
        False,
        do_compression=True,
    )


def save_mat73(path, array):
    with h5py.File(path, "w", userblock_size=512) as file:
        records = np.empty(array.T.shape, [("real", "<f8"), ("imag", "<f8")])
        records["real"], records["imag"] = array.T.real, array.T.imag
        file.create_dataset("H", data=records, compression="gzip").attrs["MATLAB_class"] = b"double"
        file.create_dataset("note", data=np.ones((5, 2), "u2")).attrs["MATLAB_class"] = b"char"
        file["#refs#/a"] = np.ones((2, 2))
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file["run/H"], file["run/frequency"] = array, 3.5e9


FORMATS = {
    "a.npy": save_npy,
    "a.NPZ": save_npz,
    "a.Mat": save_mat5,
    "b.MAT": save_mat73,
    "a.h5": save_hdf5,
}
every_format = pytest.mark.parametrize(("name", "save"), FORMATS.items())


@every_format
def test_every_format_gives_the_stored_values(tmp_path, name, save):
    save(tmp_path / name, H * 1e-4)
    loaded = load_channels(tmp_path / name)
    assert loaded.dtype == np.complex64
    assert np.array_equal(loaded, H * 1e-4)
    save(tmp_path / name, H[0])
    assert np.array_equal(load_channels(str(tmp_path / name)), H[:1])


@every_format
@pytest.mark.parametrize("kept", [0, 0.01, 0.3, 0.6, 0.97])
def test_truncated_and_empty_files_are_named_as_such(tmp_path, name, save, kept):
    path = tmp_path / name
    save(path, H)
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * kept)])
    with pytest.raises(ValueError, match=r": .*(truncated|empty|no rows)"):
        load_channels(path)


@every_format
def test_nan_is_located(tmp_path, name, save):
    broken = H.copy()
    broken[2, 1, 5] = np.nan
    save(tmp_path / name, broken)
    with pytest.raises(ValueError, match="NaN or infinity at realisation 2, user 1, antenna 5"):
        load_channels(tmp_path / name)


@pytest.mark.parametrize("dtype", [">c8", ">c16", np.clongdouble, "<f2", ">f4", "f8", "i2"])
@pytest.mark.parametrize("memory_order", "CF")
def test_any_type_byte_order_and_memory_order(tmp_path, dtype, memory_order):
    values = np.round(9 * (H if np.dtype(dtype).kind == "c" else H.real))
    save_npy(tmp_path / "a.npy", values.astype(dtype, order=memory_order))
    assert np.array_equal(load_channels(tmp_path / "a.npy"), values)


@pytest.mark.parametrize(
    ("axes", "stored", "expected"),
    [
        ("antenna,user,realization", H.T, H),
        ("Antennas, Users, Realisations", H[0].T, H[:1]),
        ("iq,user,antenna,realization", np.stack([H.real, H.imag]).transpose(0, 2, 3, 1), H),
        (
            "subcarrier,user,realization,antenna",
            np.stack([H, 2 * H]).transpose(1, 2, 0, 3),
            np.concatenate([H, 2 * H]),
        ),
        ("antenna", H[0, 0], H[:1, :1]),
    ],
)
def test_axes(tmp_path, axes, stored, expected):
    save_npy(tmp_path / "a.npy", stored)
    assert np.array_equal(load_channels(tmp_path / "a.npy", axes=axes), expected)


@pytest.mark.parametrize(
    ("stored", "axes", "cause"),
    [
        (H, "user,user,antenna", "each axis once"),
        (H, "iq,user,antenna", "length 2"),
        (H[:2], "iq,user,antenna", "complex already"),
        (np.stack([H, H]), None, "name its 4 axes"),
        (H[:0], None, "empty"),
        (H.astype(complex) * 1e200, None, "single precision"),
        (np.zeros((2, 5000)), None, "at most 4096"),
        (np.array([["a"]]), None, "<U1"),
    ],
)
def test_unusable_arrays(tmp_path, stored, axes, cause):
    save_npy(tmp_path / "a.npy", stored)
    with pytest.raises(ValueError, match=cause):
        load_channels(tmp_path / "a.npy", axes=axes)


def test_a_shape_that_fits_only_transposed_gives_the_option(tmp_path):
    save_npy(tmp_path / "a.npy", H.T)
    with pytest.raises(ValueError, match="transposed: use axes='antenna,user,realization'"):
        read(tmp_path / "a.npy", Reading(), Need(4, 6))


def test_several_matrices_are_listed_and_variable_chooses(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"down": H, "run": {"up": 2 * H, "name": "x"}})
    with pytest.raises(ValueError, match=r"'down' \(3, 4, 6\), 'run.up' \(3, 4, 6\).*variable"):
        load_channels(path)
    with pytest.raises(ValueError, match=r"no numeric variable 'H', only 'down'"):
        load_channels(path, "H")
    assert np.array_equal(load_channels(path, variable="run.up"), 2 * H)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    trap = np.array([[Trap()] * 2] * 2)
    save_npy(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "a.npz", H=trap)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(trap))
    for name, cause in [("a.npy", "pickled"), ("a.npz", "no array"), ("b.npy", "header")]:
        with pytest.raises(ValueError, match=cause):
            load_channels(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_a_small_file_that_unpacks_to_terabytes_is_refused_unread(tmp_path):
    shape, header = (10**9, 16, 128), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c8", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("H.npy", header.getvalue())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("H", shape, "c8", chunks=(1, 16, 128))
    for name in ("a.npz", "a.h5"):
        with pytest.raises(ValueError, match="limit of 2 GiB"):
            load_channels(tmp_path / name)


def test_missing_hdf5_support_names_its_extra(tmp_path, monkeypatch):
    save_hdf5(tmp_path / "a.h5", H)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"\[hdf5\]"):
        load_channels(tmp_path / "a.h5")


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nothing\.npy"):
        load_channels(tmp_path / "nothing.npy")
    with pytest.raises(ValueError, match="not a regular file"):
        load_channels(tmp_path)
