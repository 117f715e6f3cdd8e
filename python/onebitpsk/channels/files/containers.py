"""Lists the numeric arrays of each kind of file, with their shapes, before any is read."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ...phy import checks
from ...phy.libraries import numpy_mismatch_explained
from ...phy.types import Array
from .axes import Names, join_parts
from .text import looks_like_text, read_text

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
BINARY_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".hdf")
MATLAB_NUMBERS = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}


class Entry(NamedTuple):
    shape: tuple[int, ...]
    item_bytes: int
    read: Callable[[], Array]


Entries = dict[str, Entry]


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    # The libraries meet a damaged file with a dozen types of exception.
    try:
        yield
    except Exception as error:
        raise ValueError(f"this {kind} file is truncated or damaged ({error})") from error


def _guarded(kind: str, read: Callable[..., Array], *arguments: Any) -> Callable[[], Array]:
    return _damage_reported(kind)(partial(read, *arguments))


def _in_memory(values: Array) -> Entry:
    return Entry(values.shape, values.itemsize, lambda: values)


@contextmanager
def open_entries(path: Path, axes: Names | None) -> Iterator[Entries]:
    """The file's arrays by name; a format without names has the one name "". Content decides."""
    with ExitStack() as stack:
        head = stack.enter_context(path.open("rb")).read(4096)
        suffix = path.suffix.lower()
        if not head:
            raise ValueError("the file is empty")
        if head.startswith(b"\x93NUMPY"):
            yield _npy("", lambda: path.open("rb"))
        elif (
            head.startswith(b"PK") and suffix not in (".xlsx", ".ods") and not looks_like_text(head)
        ):
            yield _npz(path, stack)
        elif head.startswith(b"MATLAB 7.3") or any(
            head.startswith(HDF5_MARK, offset) for offset in (0, 512, 1024, 2048)
        ):
            yield _hdf5(path, stack, head.startswith(b"MATLAB"))
        elif head[126:128] in (b"IM", b"MI") and b"\0" in head[124:126]:
            yield _mat(path, "<" if head[126:128] == b"IM" else ">")
        elif suffix in BINARY_SUFFIXES or head.startswith(b"MATLAB 5.0 MAT-file"):
            raise ValueError(f"it is truncated, damaged or no {suffix} file: its header is wrong")
        elif looks_like_text(head):
            yield {"": _in_memory(read_text(path, axes))}
        else:
            raise ValueError(
                "it is none of .npy, .npz, .mat (v5 to v7.3), HDF5 and text such as CSV"
            )


def _npy(name: str, opener: Callable[[], IO[bytes]]) -> Entries:
    def read() -> Array:
        with opener() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    with _damage_reported("NumPy"), opener() as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.kind in "iufc":
        return {name: Entry(shape, dtype.itemsize, _guarded("NumPy", read))}
    if name:
        return {}
    kind = (
        "pickled Python objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
    )
    raise ValueError(f"it holds {kind}; save an array of float or complex numbers")


def _npz(path: Path, stack: ExitStack) -> Entries:
    with _damage_reported("NumPy"):
        archive = stack.enter_context(zipfile.ZipFile(path))
    entries: Entries = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            entries |= _npy(member.removesuffix(".npy"), partial(archive.open, member))
    return entries


def _mat_sizes(path: Path, byte_order: str) -> Iterator[int]:
    """The unpacked bytes of each variable in a MATLAB v5 file."""
    with path.open("rb") as stream:
        stream.seek(128)
        while tag := stream.read(8):
            kind, size = struct.unpack(f"{byte_order}II", tag)
            end = stream.tell() + size
            if end > path.stat().st_size:
                raise EOFError("a variable runs past the end")
            if kind == 15:  # compressed
                inner = zlib.decompressobj().decompress(stream.read(4096), 8)
                size = struct.unpack(f"{byte_order}II", inner)[1]
            stream.seek(end)
            yield size


def _mat(path: Path, byte_order: str) -> Entries:
    with numpy_mismatch_explained("SciPy"):
        from scipy.io import loadmat, whosmat  # noqa: PLC0415 (slow to load, and seldom needed)

    def read(name: str) -> Array:
        return loadmat(str(path), appendmat=False, variable_names=[name])[name]

    def fields(name: str, value: Array) -> Entries:
        if value.dtype.names and value.size == 1:
            members = [fields(f"{name}.{key}", value[key].item()) for key in value.dtype.names]
            return {key: entry for member in members for key, entry in member.items()}
        numeric = isinstance(value, np.ndarray) and value.dtype.kind in "iufc"
        return {name: _in_memory(value)} if numeric else {}

    entries: Entries = {}
    with _damage_reported("MATLAB"):
        sizes = list(_mat_sizes(path, byte_order))
        for (name, shape, kind), size in zip(
            whosmat(str(path), appendmat=False), sizes, strict=True
        ):
            if kind in MATLAB_NUMBERS and not name.startswith("__"):
                item_bytes = size // max(int(np.prod(shape, dtype=float)), 1)
                entries[name] = Entry(shape, item_bytes, _guarded("MATLAB", read, name))
            elif kind == "struct" and sum(sizes) <= checks.MAX_FILE_BYTES:
                entries |= fields(name, read(name))
    return entries


def _hdf5(path: Path, stack: ExitStack, matlab: bool) -> Entries:
    try:
        with numpy_mismatch_explained("h5py"):
            import h5py  # noqa: PLC0415 (optional)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"{path} is HDF5 or MATLAB v7.3, which needs h5py: install gr-onebitpsk with its hdf5 "
            "extra (pip install '.[hdf5]'), or the package python3-h5py"
        ) from error
    entries: Entries = {}

    def read(dataset: Any, parts: list[str], reverse: bool) -> Array:
        values = dataset[()]
        if parts:
            values = join_parts(values[parts[0]], values[parts[1]])
        return values.T if reverse else values

    def visit(name: str, node: Any) -> None:
        # Data that lives in other files is not followed.
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.shape:
            return
        kind = node.attrs.get("MATLAB_class", "double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if name.startswith("#") or kind not in MATLAB_NUMBERS or "MATLAB_empty" in node.attrs:
            return
        parts = sorted(node.dtype.names or (), key=str.lower, reverse=True)
        if [part.lower() for part in parts] in (["real", "imag"], ["re", "im"], ["r", "i"]) or (
            node.dtype.kind in "iufc"
        ):
            # MATLAB stores its column-major arrays with the axes reversed.
            reverse = matlab or "MATLAB_class" in node.attrs
            entries[name.replace("/", ".") if matlab else name] = Entry(
                node.shape[::-1] if reverse else node.shape,
                node.dtype.itemsize,
                _guarded("HDF5", read, node, parts, reverse),
            )

    with _damage_reported("HDF5"):
        stack.enter_context(h5py.File(path, "r")).visititems(visit)
    return entries
