"""Show what a channel file holds, and the flags that would load it."""

import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

import numpy as np

from ..channels.files import Reading, arranged, opened
from ..channels.files.axes import guesses
from ..channels.files.variables import choose, likeliest
from ..phy.link import split_scale
from ..phy.types import Array
from .arguments import add_reading

SAMPLE = 500  # matrices, for the condition numbers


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


def run(args: Namespace) -> None:
    reading = Reading(args.variable, args.axes, args.shape)
    with opened(args.file, reading) as entries:
        for name, entry in entries.items():
            print(f"{name or 'One array'}: shape {entry.shape}")
        if not args.variable and len(entries) > 1:
            reading = reading._replace(variable=likeliest(entries))
        entry = choose(entries, reading.variable)
        if guessed := not (args.axes or entry.names):
            reading = reading._replace(axes=",".join(next(guesses(entry))))
        values, axis, _ = arranged(entries, reading)
    pooled, antennas = values.shape[-2:]
    users = pooled if pooled <= min(antennas, 512) else max(antennas // 8, 1)
    how = ",".join(entry.names or ()) or reading.axes
    print(f"\nRead as {how}{', which is a guess' * guessed}: {pooled} users x {antennas} antennas")
    if guessed and pooled == antennas:
        print("The two axes are of one length, so only you can tell which is which.")
    if guessed and len(entry.shape) == 2:
        print("If there is a file for each user, give them all, with axes that name no user.")
    print(*_statistics(values.reshape(-1, pooled, antennas), users), sep="\n")

    flags = ["--users", users, "--antennas", antennas, "--channels", args.file]
    for name in ("variable", "axes", "shape"):
        flags += [f"--{name}", value] if (value := getattr(reading, name)) else []
    flags += ["--pick-users", "random"] * (users < pooled)
    flags += ["--skip-nan"] * (not np.isfinite(values).all())
    flags += ["--ofdm", f"4096,600,{min(values.shape[1], 4096)}"] if axis else []
    print(f"\nFor link or sweep: {shlex.join(map(str, flags))}")
