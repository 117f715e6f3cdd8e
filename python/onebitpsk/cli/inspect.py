"""Show what a channel file holds, and the flags that would load it."""

import math
import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

import numpy as np

from ..channels.convolution import as_taps
from ..channels.files import Reading, arranged, opened
from ..channels.files.axes import arrange, check_size, name_axes, parse_axes
from ..channels.files.entry import Entries, Entry
from ..channels.files.layout import is_from_sionna, likeliest_axes, likeliest_order, usable_half
from ..channels.files.variables import choose, likeliest
from ..phy.link import split_scale
from ..phy.ofdm import Ofdm
from ..phy.types import Array
from .arguments import add_reading
from .sounded_file import MOST_MISSED

SAMPLE = 500  # matrices, for the condition numbers
GROUPED = "-28:2:-2,-1:2:27,28"
UNEQUAL = 10  # the ratio of two users' powers


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file")
    add_reading(parser)


def _spread(values: Array, form: str) -> str:
    low, middle, high = np.sort(values)[[0, len(values) // 2, -1]]
    return f"{low:{form}} to {high:{form}}, median {middle:{form}}"


def _statistics(matrices: Array, users: int) -> Iterator[str]:
    finite = np.isfinite(matrices).all(axis=(1, 2))
    heard = matrices[finite].any(axis=2)
    usable = matrices[finite][heard.any(axis=1)]
    yield f"Matrices with NaN or infinity: {(~finite).sum()} of {len(matrices)}"
    yield f"Matrices that are all zero: {len(heard) - len(usable)}"
    yield f"Zero rows in the others: {(~heard[heard.any(axis=1)]).sum()}"
    if len(usable):
        scales = split_scale(usable[:, :, None])[1].ravel()
        powers = 20 * np.log10(scales[scales > 0])
        yield f"A user's power for each antenna, in dB: {_spread(powers, '.1f')}"
        sample = split_scale(usable[:: -(-len(usable) // SAMPLE), :users])[0]
        with np.errstate(all="ignore"):
            yield f"Condition numbers of {users} users: {_spread(np.linalg.cond(sample), '.3g')}"
        if not usable.imag.any():
            yield "It has no imaginary parts; they may be stored apart."


def _grid(values: Array, axis: str) -> str:
    """One-bit DACs need about as many empty bins as occupied ones."""
    if axis == "tap":
        size = min(max(1 << (16 * values.shape[1] - 17).bit_length(), 256), 4096)
        return f"{size},{size * 15 // 32},{min(max(size // 16, values.shape[1] - 1), size)}"
    occupied = min(2 * usable_half(values), 2048)
    size, first = max(1 << (2 * occupied - 1).bit_length(), 16), (values.shape[1] - occupied) // 2
    band = np.nan_to_num(values[:4, first : first + occupied])
    for prefix in (size // 16, size // 8, size // 4):
        if as_taps(Ofdm(size, occupied, prefix), band)[1] <= MOST_MISSED:
            return f"{size},{occupied},{prefix}"
    return f"{size},{occupied},{size // 16}"


def _with_band(entries: Entries, entry: Entry, reading: Reading) -> tuple[Array, Reading]:
    """The values in a grid's order, and a reading that names the file's."""
    names = name_axes(entry, parse_axes(reading.axes), None)
    values = arrange(entry.read(), names, "subcarrier")
    if reading.subcarriers is None and entry.subcarriers is not None:
        return arranged(entries, reading._replace(subcarriers="fft"))[0], reading
    order = reading.subcarriers or ("centred" if is_from_sionna(entry) else likeliest_order(values))
    half = values.shape[1] // 2
    reading = reading._replace(subcarriers=order or f"-{half}:-1,1:{half}")
    values = arranged(entries, reading)[0]
    return values, reading if order or usable_half(values) < half else reading._replace(
        subcarriers=None
    )


def _link_flags(values: Array, axis: str | None) -> tuple[int, list[object]]:
    """The users that one-bit DACs serve well, and the other flags for that."""
    pooled, antennas = values.shape[-2:]
    users = pooled if pooled <= min(antennas // (8 if axis else 4), 512) else max(antennas // 8, 1)
    flags: list[object] = ["--pick-users", "random"] * (users < pooled)
    flags += ["--order", 4] * (antennas < 8 * users) + ["--skip-nan"] * (
        not np.isfinite(values).all()
    )
    powers = (
        np.nan_to_num(abs(values).astype(float) ** 2)
        .reshape(len(values), -1, pooled, antennas)
        .sum((1, 3))
    )
    if np.median(powers.max(axis=1) - UNEQUAL * powers.min(axis=1)) > 0:
        flags += ["--normalize", "user"]
    return users, flags + (["--ofdm", _grid(values, axis)] if axis else [])


def run(args: Namespace) -> None:
    reading = Reading(args.variable, args.axes, args.shape, False, args.subcarriers)
    with opened(args.file, reading) as entries:
        for name, entry in entries.items():
            print(f"{name or 'One array'}: shape {entry.shape}")
        if not args.variable and len(entries) > 1:
            reading = reading._replace(variable=likeliest(entries))
        entry = choose(entries, reading.variable)
        if guessed := not (args.axes or entry.names):
            check_size(
                entry._replace(shape=(1, math.prod(entry.shape))), ("antenna", "user"), None, 1
            )
            reading = reading._replace(axes=",".join(likeliest_axes(entry)))
        values, axis, _ = arranged(entries, reading._replace(subcarriers=None))
        how = ",".join(entry.names or parse_axes(reading.axes) or ())
        if "subcarrier" in how:
            (values, reading), axis = _with_band(entries, entry, reading), "subcarrier"
    (pooled, antennas), (users, more) = values.shape[-2:], _link_flags(values, axis)
    print(f"\nRead as {how}{', which is a guess' * guessed}: {pooled} users x {antennas} antennas")
    if guessed and pooled == antennas:
        print("The two axes are of one length, so only you can tell which is which.")
    if guessed and len(entry.shape) == 2:
        print("If there is a file for each user, give them all, with axes that name no user.")
    if guessed and axis:
        print("If the subcarrier axis is really time or the antennas, give --axes.")
    if axis == "subcarrier" and values.shape[1] == 30 and not args.subcarriers:
        print(f"If these are an Intel 5300's grouped tones, add --subcarriers {GROUPED} here.")
    if users < pooled:
        print(
            f"The flags take {users} at a time, as one-bit DACs want many antennas for each user."
        )
    print(*_statistics(values.reshape(-1, pooled, antennas), users), sep="\n")

    flags = ["--users", users, "--antennas", antennas, "--channels", args.file]
    for name in ("variable", "axes", "shape", "subcarriers"):
        flags += [f"--{name}", value] if (value := getattr(reading, name)) else []
    print(f"\nFor link or sweep: {shlex.join(map(str, flags + more))}")
