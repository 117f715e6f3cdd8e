"""Text tables whose header says more than "a matrix": polar columns, or a row for each entry."""

import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...phy.types import Array
from .cells import parse_cell
from .entry import Entry, in_memory, join_parts

_AXES = {
    "realization": "realization realisation snapshot draw trial run time frame sample",
    "subcarrier": "subcarrier carrier frequency freq bin tone",
    "tap": "tap delay",
    "user": "user ue rx receiver row k",
    "antenna": "antenna ant tx element port col column n",
}
_PARTS = {
    "real": "real re i",
    "imag": "imag imaginary im q",
    "amplitude": "amplitude amp magnitude mag abs modulus gain",
    "phase": "phase angle arg phi",
    "value": "h value channel coefficient",
}
_UNITS = {"hz", "khz", "mhz", "ghz", "s", "ms", "us", "ns", "sec", "seconds"}
_ADVICE = (
    "give only index columns (realization, subcarrier, tap, user, antenna), and real and imag, or "
    "amplitude and phase"
)
MOST_NUMBER = 4096  # of a tap or a subcarrier


class Column(NamedTuple):
    title: str
    role: str | None
    number: str  # in its title
    words: set[str]


def _column(title: str) -> Column:
    words = set(re.findall("[a-z]+", re.sub("([a-z])([A-Z])", r"\1 \2", title).lower()))
    roles = (role for role, own in (_PARTS | _AXES).items() if words & set(own.split()))
    return Column(title, next(roles, None), " ".join(re.findall(r"\d+", title)), words)


def role_of(title: str) -> str | None:
    """Return the axis or the part of a value that a title names, if any."""
    return _column(title).role


def is_header(titles: list[str]) -> bool:
    """Whether these can only be titles of columns: they name both parts of a value, and more."""
    roles = {role_of(title) for title in titles}
    has_both_parts = roles >= {"real", "imag"} or roles >= {"amplitude", "phase"}
    return has_both_parts and bool(roles & set(_AXES))


def describes_columns(titles: list[str]) -> bool:
    columns = list(map(_column, titles))
    roles = [column.role for column in columns if not column.number]
    polar = {"amplitude", "phase"} & {column.role for column in columns}
    indexed = set(roles) & set(_AXES) and set(roles) & set(_PARTS)
    return bool(polar or indexed or len(set(roles) & set(_AXES)) > 1)


def _values(pair: dict[str | None, tuple[Column, Array]]) -> Array | None:
    if set(pair) == {"real", "imag"}:
        return join_parts(pair["real"][1].real, pair["imag"][1].real)
    if set(pair) == {"value"}:
        return pair["value"][1]
    if set(pair) != {"amplitude", "phase"}:
        return None
    (size, amplitude), (angle, phase) = pair["amplitude"], pair["phase"]
    if size.words & {"db", "dbm"} or "dB" in size.title:
        amplitude = 10 ** (amplitude / 20)
    elif (amplitude.real < 0).any():
        raise ValueError(
            f"the column {size.title!r} is negative; if it is in dB, add dB to its name"
        )
    if angle.words & {"deg", "degree", "degrees"} or "°" in angle.title:
        phase = np.radians(phase.real)
    elif abs(phase).max() > 6.3 and not angle.words & {"rad", "radian", "radians"}:
        raise ValueError(f"the column {angle.title!r} exceeds 2 pi; add deg or rad to its name")
    return amplitude * np.exp(1j * phase)


def _places(labels: list[str]) -> tuple[Array, Array | None]:
    """Each row's place, and each place's number. Names count in the order of their first row."""
    numbers = [parse_cell(label) for label in labels]
    if None not in numbers:
        found, places = np.unique(np.array(numbers).real, return_inverse=True)
        return places, found
    order = {label: index for index, label in enumerate(dict.fromkeys(labels))}
    return np.array([order[label] for label in labels]), None


def _is_measure(column: Column, numbers: Array) -> bool:
    """Whether they are delays or frequencies in some unit, and no counts."""
    has_unit = column.words & _UNITS or "Hz" in column.title
    return bool(has_unit or (numbers % 1).any() or abs(numbers).max() > MOST_NUMBER)


def _tap_numbers(column: Column, numbers: Array) -> Array:
    if _is_measure(column, numbers):
        if len(numbers) > 2 and np.ptp(steps := np.diff(numbers)) > 0.01 * steps.min():
            raise ValueError(f"the column {column.title!r} is uneven; give delays as whole samples")
        warnings.warn(f"each step of {column.title!r} is taken as one sample", stacklevel=2)
        return np.arange(len(numbers))
    if numbers[0] == 1 or numbers[0] < 0:
        cause = "as if counted from 1" if numbers[0] == 1 else "as a common delay is only timing"
        warnings.warn(f"tap {numbers[0]:.0f} is taken to have no delay, {cause}", stacklevel=2)
        numbers = numbers - numbers[0]
    return numbers.astype(int)


def _subcarrier_numbers(column: Column, numbers: Array) -> Array | None:
    """None if they only count the rows."""
    steps = np.diff(numbers)
    if not _is_measure(column, numbers):
        return None if numbers[0] in (0, 1) and (steps == 1).all() else numbers.astype(int)
    if len(numbers) < 3 or np.ptp(steps) < 0.01 * steps.min():
        return None
    places = (numbers - numbers[0]) / steps.min()
    is_whole = abs(places - np.rint(places)).max() < 0.1 and places[-1] < MOST_NUMBER
    return np.rint(places).astype(int) - round(places[-1] + 1) // 2 if is_whole else None


def read_columns(
    titles: list[str], rows: list[list[str]], numbers: Callable[[list[int]], Array]
) -> Entry:
    """`numbers` gives the values of the columns with these indices."""
    columns, header = list(map(_column, titles)), f"the header {','.join(titles)[:200]!r}"
    axes = {i: c.role for i, c in enumerate(columns) if c.role in _AXES}
    notes = [i for i, c in enumerate(columns) if not c.role and parse_cell(rows[0][i]) is None]
    others = [i for i, c in enumerate(columns) if i not in (*axes, *notes) and (i or c.role)]
    if unknown := [i for i in others if not columns[i].role]:
        title = titles[unknown[0]]
        fault = f"calls it {title!r}, which is not known" if title else "gives it no name"
        raise ValueError(f"column {unknown[0] + 1} holds numbers, but {header} {fault}; {_ADVICE}")
    pairs: dict[str, dict[str | None, tuple[Column, Array]]] = {}
    for index, values in zip(others, numbers(others).T, strict=True):
        pairs.setdefault(columns[index].number, {})[columns[index].role] = columns[index], values
    found = [_values(pairs[key]) for key in sorted(pairs, key=lambda n: list(map(int, n.split())))]
    names = [str(name) for name in axes.values()]
    lacking = [name for name in ("antenna", "user") if name not in names]
    if (
        any(values is None for values in found)
        or sum(map(len, pairs.values())) != len(others)
        or len(set(names)) != len(names)
        or (len(found) > 1 and not lacking)
        or not found
    ):
        raise ValueError(f"{header} names no layout that is known; {_ADVICE}")
    table = np.transpose(np.array(found))
    if not axes:
        return in_memory(table)
    places, labels = zip(*(_places([row[index] for row in rows]) for index in axes), strict=True)
    shape = tuple(int(place.max()) + 1 for place in places)
    if len(set(zip(*places, strict=True))) != len(rows) or np.prod(shape, dtype=float) != len(rows):
        raise ValueError(f"by {header}, each of {shape} entries needs one row; it has {len(rows)}")
    indices, subcarriers = list(places), None
    for axis, (index, own) in enumerate(zip(axes, labels, strict=True)):
        if own is not None and axes[index] == "tap":
            indices[axis] = _tap_numbers(columns[index], own)[places[axis]]
        elif own is not None and axes[index] == "subcarrier":
            subcarriers = _subcarrier_numbers(columns[index], own)
    values = np.zeros((*(index.max() + 1 for index in indices), len(found)), np.complex128)
    values[tuple(indices)] = table
    entry = in_memory(values if lacking else values[..., 0], names=(*names, *lacking[:1]))
    return entry._replace(subcarriers=subcarriers)
