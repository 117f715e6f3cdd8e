"""MAT files that hold objects beside the channel. SciPy writes none, so they are built here."""

import io
import struct
import zlib

import h5py
import numpy as np
import pytest
from gnuradio.onebitpsk import load_channels
from gnuradio.onebitpsk.cli import main
from scipy.io import savemat

from support import rayleigh

H = rayleigh(0, 2, 16)


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def variable(class_number, shape, name, content):
    flags = element(6, struct.pack("<II", class_number, 0))
    dimensions = element(5, struct.pack("<ii", *shape)) if shape else b""
    return element(14, flags + dimensions + element(1, name) + content)


def matrix(name=b""):
    parts = b"".join(element(7, part.T.tobytes()) for part in (H.real, H.imag))
    return variable(0x800 | 7, H.shape, name, parts)


def opaque(name=b""):
    handle = variable(13, (6, 1), b"", element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)))
    return variable(17, None, name, element(1, b"MCOS") + element(1, b"datetime") + handle)


def fields(**members):
    names = b"".join(name.encode().ljust(8, b"\0") for name in members)
    return element(5, struct.pack("<i", 8)) + element(1, names) + b"".join(members.values())


def function_handle(name=b""):
    return variable(16, (1, 1), name, variable(2, (1, 1), b"", fields(grid=matrix())))


def old_object(name):
    return variable(3, (1, 1), name, element(1, b"inline") + fields(grid=matrix()))


def save(path, variables, is_compressed):
    header = io.BytesIO()
    savemat(header, {})
    workspace = variable(9, (1, 16), b"", element(2, bytes(16)))
    variables = [*variables, workspace]
    if is_compressed:
        packed = map(zlib.compress, variables)
        variables = [struct.pack("<II", 15, len(data)) + data for data in packed]
    path.write_bytes(header.getvalue() + b"".join(variables))
    return path


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize(
    ("variables", "name", "kind"),
    [
        ([opaque(b"when"), matrix(b"H")], "when", "datetime"),
        ([matrix(b"H"), opaque(b"when"), opaque(b"end")], "when.Year", "datetime"),
        ([function_handle(b"f"), matrix(b"H")], "f", "function_handle"),
        ([old_object(b"f"), matrix(b"H")], "f", "inline"),
        ([variable(2, (1, 1), b"s", fields(when=opaque(), H=matrix()))], "s.when", "datetime"),
        (
            [variable(2, (1, 1), b"s", fields(f=function_handle(), H=matrix()))],
            "s.f",
            "function_handle",
        ),
        ([variable(1, (1, 2), b"c", opaque() + opaque()), matrix(b"H")], "c", "datetime"),
    ],
    ids=["first", "last", "handle", "old class", "in a struct", "handle in a struct", "in a cell"],
)
def test_objects_are_passed_over_unless_asked_for(tmp_path, variables, name, kind, is_compressed):
    path = save(tmp_path / "a.mat", variables, is_compressed)
    assert np.array_equal(load_channels(path), H[None])
    with pytest.raises(ValueError, match=f"MATLAB object of class {kind}") as error:
        load_channels(path, name)
    advised = str(error.value).split("variable=")[1].strip("'")
    assert np.array_equal(load_channels(path, advised), H[None])


def test_an_object_among_a_cells_matrices_is_left_out(tmp_path):
    path = save(tmp_path / "a.mat", [variable(1, (1, 2), b"c", opaque() + matrix())], True)
    with pytest.warns(UserWarning, match="1 of the 2 cells"):
        assert np.array_equal(load_channels(path), H[None])


def test_a_scalar_beside_an_object_is_not_taken_for_the_channel(tmp_path):
    scalar = variable(6, (1, 1), b"fc", element(9, struct.pack("<d", 3.5e9)))
    with pytest.raises(ValueError, match=r"'when' is a MATLAB object .* as a plain array$"):
        load_channels(save(tmp_path / "a.mat", [opaque(b"when"), scalar], False))


def test_objects_of_version_7_3_are_passed_over_and_listed(tmp_path, capsys):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.create_dataset("s/H", data=H.T).attrs["MATLAB_class"] = b"single"
        for name in ("label", "s/when", "#refs#/a", "f/workspace"):
            handle = file.create_dataset(name, data=np.ones((6, 9), "u4"))
            handle.attrs.update(MATLAB_class=b"string", MATLAB_object_decode=3)
        file["f"].attrs["MATLAB_class"] = b"function_handle"
        file["c"] = np.array([[file["#refs#/a"].ref]], h5py.ref_dtype)
        file["#subsystem#/MCOS"] = np.ones((9, 9))
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    assert np.array_equal(load_channels(path), H[None])
    for name in ("label", "s.when", "f", "c"):
        with pytest.raises(ValueError, match=f"'{name}' is a MATLAB object"):
            load_channels(path, name)
    assert main(["inspect", str(path)]) == 0
    assert "label: a MATLAB string object" in capsys.readouterr().out
