"""Flags that several subcommands share."""

import os
import re
import shlex
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..channels.models import MODELS
from ..channels.pool import NORMALIZATIONS
from ..phy.alphabets import MODULATIONS
from ..phy.dac_filter import DESIGNS
from ..phy.ofdm import Ofdm

DEFAULT = " (default: %(default)s)"
FILE_FLAGS = ("variable", "axes", "shape", "skip_nan", "subcarriers", "pick_users", "normalize")


def count(text: str) -> int:
    """Parse a whole number, also in the form 1e6."""
    if text.isdecimal():
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def grid(text: str) -> Ofdm:
    try:
        fft_length, occupied, prefix_length = map(count, text.split(","))
    except ValueError:
        raise ArgumentTypeError(f"give three numbers such as 1024,600,72, not {text!r}") from None
    try:
        return Ofdm(fft_length, occupied, prefix_length)
    except ValueError as problem:
        raise ArgumentTypeError(str(problem)) from None


def add_reading(parser: ArgumentParser) -> Callable[..., Any]:
    """Add the flags for reading a file, and return the function that adds more to their group."""
    add = parser.add_argument_group("reading a channel file").add_argument
    add("--variable", metavar="NAME", help="the matrix to take, or its two parts as in re,im")
    add("--axes", metavar="ORDER", help="the file's axes (default: realization,user,antenna)")
    add("--shape", metavar="K,NT", help="of the matrices in a file of raw complex64 samples")
    add("--subcarriers", metavar="ORDER", help="centred, fft, or their numbers, as in -58:58")
    add("--skip-nan", action="store_const", const=True, help="leave out realisations with NaN")
    return add


def channels_of(args: Namespace) -> tuple[Any, dict[str, Any]]:
    """Return what --channels names, and the flags that were given for a file, as keywords."""
    names = args.channels or [None]
    given = {name: getattr(args, name) for name in FILE_FLAGS if getattr(args, name) is not None}
    return names[0] if len(names) == 1 else names, given


def as_flags(message: str) -> str:
    """Rewrite the keywords in an error's advice as flags: axes='a,b' becomes --axes a,b."""

    def flag(match: re.Match[str]) -> str:
        keyword, value, text = match.groups()
        name = keyword.removeprefix("num_").replace("_", "-")
        return f"--{name}" if value == "True" else f"--{name} {shlex.quote(text or value)}"

    keywords = "|".join([*FILE_FLAGS, "num_users", "num_antennas", "power", "vectors_per_draw"])
    return re.sub(rf"\b({keywords})=(True|\d+|'([^']*)')", flag, message)


def add_link(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--users", type=count, default=16, metavar="K", help="single-antenna users" + DEFAULT)
    add("--antennas", type=count, default=128, metavar="NT", help="base-station antennas" + DEFAULT)
    add("--order", type=count, default=8, metavar="M", help="points, 2 to 256" + DEFAULT)
    add("--modulation", choices=MODULATIONS, default="psk", help="QAM has order 4, 16, 64 or 256")
    add("--csi-error", type=float, default=0.0, metavar="E", help="share of the CSI that is noise")
    add(
        "--ofdm", type=grid, metavar="N,S,P", help="FFT length, occupied subcarriers, cyclic prefix"
    )
    add("--taps", help="of a model, with --ofdm: 10 equal ones, 10:decay_db=3, or powers 1,0.5")
    add(
        "--dac-filter",
        metavar="DESIGN",
        help=f"with --ofdm: one of {', '.join(DESIGNS)}, with options as in ellip:order=6",
    )
    add(
        "--channels",
        nargs="+",
        metavar="FILE",
        help=f"your own, or a model ({', '.join(MODELS)}) as in rician:k_db=10 (default: rayleigh)",
    )
    add = add_reading(parser)
    add("--pick-users", metavar="LIST", help="0,3,5 or random, if the file holds more users")
    add("--normalize", choices=NORMALIZATIONS, help="what gets unit power (default: matrix)")
    add_seed(parser)


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=count, default=0, metavar="N", help="fixes the run" + DEFAULT
    )


def add_study(parser: ArgumentParser) -> None:
    add = parser.add_argument
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    add("--out", required=True, metavar="DIR", help="folder for the results; the same one resumes")
    add("--draws", type=count, metavar="N", help="channel draws (default: 2000; QAM 200; OFDM 40)")
    add(
        "--jobs",
        type=count,
        default=cores,
        metavar="N",
        help="local processes (default: all cores)",
    )
    add("--dask", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")


@contextmanager
def study(args: Namespace) -> Iterator[dict[str, Any]]:
    """Yield the keywords for add_study's flags. If the study is interrupted, say how to resume."""
    try:
        yield {
            "draws": args.draws,
            "seed": args.seed,
            "jobs": args.jobs,
            "dask": args.dask,
            "progress": True,
        }
    except KeyboardInterrupt:
        raise KeyboardInterrupt("The same command goes on from here.") from None
    print(f"\nTables and plots are in {args.out}")
