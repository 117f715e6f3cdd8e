"""Works out how a channel file should be read, where the user has not said."""

import math
import warnings
from typing import NamedTuple

from ...phy.types import Array
from . import Reading, arranged
from .axes import arrange, check_size, name_axes, parse_axes
from .band import likeliest_order, usable_half
from .entry import Entries, Entry, Names
from .layout import better_axes, is_from_sionna, likely_axes
from .variables import arrays, choose, likeliest


class Inspection(NamedTuple):
    reading: Reading  # the given one, completed by guesses
    values: Array  # (realisations, users, Nt), or with `axis` between the first two
    axis: str | None  # "tap" or "subcarrier"
    axes: str  # the names of the file's axes
    are_axes_guessed: bool
    num_file_axes: int


def _in_grid_order(entries: Entries, entry: Entry, reading: Reading) -> tuple[Array, Reading]:
    """Return the values with their subcarriers in a grid's order, and a reading that does that."""
    if reading.subcarriers is None and entry.subcarriers is not None:  # the file numbers them
        return arranged(entries, reading._replace(subcarriers="fft"))[0], reading
    stored = arrange(entry.read(), name_axes(entry, parse_axes(reading.axes), None), "subcarrier")
    order = reading.subcarriers or ("centred" if is_from_sionna(entry) else likeliest_order(stored))
    half = stored.shape[1] // 2
    explicit = reading._replace(subcarriers=order or f"-{half}:-1,1:{half}")
    values = arranged(entries, explicit)[0]
    # A file that holds just a grid's occupied subcarriers, in its order, needs no flag.
    needs_flag = order or usable_half(values) < half
    return values, explicit if needs_flag else reading._replace(subcarriers=None)


def _inspect(
    entries: Entries, entry: Entry, reading: Reading, guess: Names | None = None
) -> Inspection:
    """Read the entry with the guessed axes, or else with those that the user or the file gives."""
    if guess:
        reading = reading._replace(axes=",".join(guess))
    values, axis, _ = arranged(entries, reading._replace(subcarriers=None))
    axes = ",".join(entry.names or parse_axes(reading.axes) or ())
    if "subcarrier" in axes:
        values, reading = _in_grid_order(entries, entry, reading)
        axis = "subcarrier"
    return Inspection(reading, values, axis, axes, bool(guess), len(entry.shape))


def _inspect_rival(
    entries: Entries, entry: Entry, reading: Reading, guess: Names | None
) -> Inspection | None:
    """Return None if there is no such guess, or if the reading's subcarriers do not fit it."""
    if guess is None or (reading.subcarriers and "subcarrier" not in guess):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would seem to be about the first reading
        try:
            return _inspect(entries, entry, reading, guess)
        except ValueError:
            return None


def inspect_entries(entries: Entries, reading: Reading) -> tuple[Inspection, Inspection | None]:
    """Return the given or likeliest reading, and a second one if the values leave doubt of it."""
    if not reading.variable and len(arrays(entries)) > 1:
        reading = reading._replace(variable=likeliest(arrays(entries)))
    entry = choose(entries, reading.variable)
    if entry.names:
        return _inspect(entries, entry, reading), None
    if reading.axes:
        found = _inspect(entries, entry, reading)
        rival = better_axes(entry, name_axes(entry, parse_axes(reading.axes), None))
    else:
        # Guessing reads the whole array, so its size is checked first, as if it were one column.
        as_column = entry._replace(shape=(1, math.prod(entry.shape)))
        check_size(as_column, ("antenna", "user"), None, 1)
        first, *others = likely_axes(entry, has_subcarriers=bool(reading.subcarriers))
        found = _inspect(entries, entry, reading, first)
        rival = others[0] if others else None
    return found, _inspect_rival(entries, entry, reading, rival)
