"""An array in a file, before it is read."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...phy.types import Array

Names = tuple[str, ...]


class Entry(NamedTuple):
    shape: tuple[int, ...]
    item_bytes: int
    read: Callable[[], Array]
    matlab: bool = False  # whether it is an array as MATLAB or Octave holds it
    names: Names | None = None  # of its axes, if the file states them
    subcarriers: Array | None = None  # their numbers, if those are more than a count
    object_class: str | None = None  # if it is a MATLAB object, which has no values to read


Entries = dict[str, Entry]


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    # The libraries meet a damaged file with a dozen types of exception.
    try:
        yield
    except Exception as error:
        raise ValueError(f"this {kind} file is truncated or damaged ({error})") from error


def guarded(kind: str, read: Callable[..., Array], *arguments: Any) -> Callable[[], Array]:
    return damage_reported(kind)(partial(read, *arguments))


def in_memory(values: Array, matlab: bool = False, names: Names | None = None) -> Entry:
    return Entry(values.shape, values.itemsize, lambda: values, matlab, names)


def matlab_object(object_class: str) -> Entry:
    """Return an entry that only lets an error say what the variable is."""
    return in_memory(np.zeros(0))._replace(object_class=object_class)


def as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def join_parts(real: Array, imaginary: Array) -> Array:
    values = real.astype(np.result_type(real.dtype, np.complex64))
    values.imag = imaginary
    return values


def stacked(name: str, shape: tuple[int, ...], cells: Sequence[Entry]) -> Entry:
    """The matrices of a cell array of this shape as one array, with the cells' axes first."""
    outer = tuple(length for length in shape if length > 1)
    objects = [cell for cell in cells if cell.object_class]
    if objects and all(0 in cell.shape for cell in cells):
        return objects[0]

    shapes = Counter(cell.shape for cell in cells if not cell.object_class)
    usual, count = shapes.most_common(1)[0]
    odd = [index for index, cell in enumerate(cells) if cell.shape != usual]
    if len(outer) == 1 and count > len(odd) - len(objects) and 0 not in usual:
        outer, cells = (count,), [cell for cell in cells if cell.shape == usual]

    def read() -> Array:
        if len(shapes := sorted({cell.shape for cell in cells})) > 1:
            raise ValueError(f"the cells of {name!r} differ in shape: {shapes[0]}, {shapes[-1]}")
        if odd:
            warnings.warn(
                f"{len(odd)} of the {len(odd) + count} cells of {name!r} lack the usual shape "
                f"{usual} and are left out, from cell {odd[0] + 1} on (counted from 1)",
                stacklevel=2,
            )
        return np.array([cell.read() for cell in cells]).reshape(outer + cells[0].shape)

    largest = max(cells, key=lambda cell: np.prod(cell.shape, dtype=float))
    return Entry(outer + largest.shape, largest.item_bytes, read, not outer)
