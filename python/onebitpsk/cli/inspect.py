"""Show what a channel file holds, and the flags that would load it."""

import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

import numpy as np

from ..channels.files import Reading, opened
from ..channels.files.inspection import Inspection, inspect_entries
from ..channels.survey import Statistics, SuggestedLink, statistics, suggest_link
from ..phy.types import Real
from .arguments import add_reading

INTEL_5300_SUBCARRIERS = "-28:2:-2,-1:2:27,28"  # it reports 30 of the 56


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file")
    add_reading(parser)


def _reading_lines(found: Inspection, link: SuggestedLink, args: Namespace) -> Iterator[str]:
    users, antennas = found.values.shape[-2:]
    guess = ", which is a guess" if found.are_axes_guessed else ""
    yield f"Read as {found.axes}{guess}: {users} users x {antennas} antennas"
    if found.are_axes_guessed:
        if users == antennas:
            yield "The two axes are of one length, so only you can tell which is which."
        if found.num_file_axes == 2:
            yield "If there is a file for each user, give them all, with axes that name no user."
        if found.axis:
            yield "If the subcarrier axis is really time or the antennas, give --axes."
    if found.axis == "subcarrier" and found.values.shape[1] == 30 and not args.subcarriers:
        flag = f"--subcarriers {INTEL_5300_SUBCARRIERS}"
        yield f"If these are an Intel 5300's grouped tones, add {flag} here."
    if link.users < users:
        reason = "one-bit DACs want many antennas for each user"
        if link.users == link.users_with_channel:
            reason = "the others have no channel"
        yield f"The flags take {link.users} at a time, as {reason}."


def _spread(values: Real, form: str) -> str:
    low, median, high = np.sort(values)[[0, len(values) // 2, -1]]
    return f"{low:{form}} to {high:{form}}, median {median:{form}}"


def _statistics_lines(found: Statistics, users: int) -> Iterator[str]:
    yield f"Matrices with NaN or infinity: {found.not_finite} of {found.matrices}"
    yield f"Matrices that are all zero: {found.all_zero}"
    yield f"Zero rows in the others: {found.zero_rows}"
    if len(found.powers_db):
        yield f"A user's power for each antenna, in dB: {_spread(found.powers_db, '.1f')}"
        yield f"Condition numbers of {users} users: {_spread(found.condition_numbers, '.3g')}"
        if found.is_real:
            yield "It has no imaginary parts; they may be stored apart."


def _flags(path: str, found: Inspection, link: SuggestedLink) -> str:
    stored_users, antennas = found.values.shape[-2:]
    flags = ["--users", link.users, "--antennas", antennas, "--channels", path]
    for name in ("variable", "axes", "shape", "subcarriers"):
        if value := getattr(found.reading, name):
            flags += [f"--{name}", value]
    if link.users < stored_users:
        flags += ["--pick-users", "random"]
    if link.needs_qpsk:
        flags += ["--order", 4]
    if link.has_nan:
        flags += ["--skip-nan"]
    if link.has_unequal_users:
        flags += ["--normalize", "user"]
    if grid := link.grid:
        flags += ["--ofdm", f"{grid.fft_length},{grid.occupied},{grid.prefix_length}"]
    return shlex.join(map(str, flags))


def _rival_lines(path: str, found: Inspection, rival: Inspection) -> Iterator[str]:
    users, antennas = rival.values.shape[-2:]
    if found.are_axes_guessed:
        yield "The values fit a second reading nearly as well, so check how the file was made."
    else:
        yield "Neighbours among these users or antennas are nearly equal, as in time or frequency."
    yield f"It may be {rival.axes}: {users} users x {antennas} antennas"
    yield f"In that case use: {_flags(path, rival, suggest_link(rival.values, rival.axis))}"


def run(args: Namespace) -> None:
    reading = Reading(args.variable, args.axes, args.shape, False, args.subcarriers)
    with opened(args.file, reading) as entries:
        for name, entry in entries.items():
            if entry.object_class:
                print(f"{name}: a MATLAB {entry.object_class} object, which is passed over")
            else:
                print(f"{name or 'One array'}: shape {entry.shape}")
        found, rival = inspect_entries(entries, reading)
    link = suggest_link(found.values, found.axis)
    matrices = found.values.reshape(-1, *found.values.shape[-2:])
    print()
    print(*_reading_lines(found, link, args), sep="\n")
    print(*_statistics_lines(statistics(matrices, link.users), link.users), sep="\n")
    if rival:
        print()
        print(*_rival_lines(args.file, found, rival), sep="\n")
    print(f"\nFor link or sweep: {_flags(args.file, found, link)}")
