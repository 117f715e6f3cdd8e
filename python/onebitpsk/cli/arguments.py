"""Flags that several subcommands share."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..phy.alphabets import MODULATIONS

DEFAULT = " (default: %(default)s)"


def count(text: str) -> int:
    """A whole number, also in the form 1e6."""
    if text.isdecimal():
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def add_link(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--users", type=count, default=16, metavar="K", help="single-antenna users" + DEFAULT)
    add("--antennas", type=count, default=128, metavar="NT", help="base-station antennas" + DEFAULT)
    add("--order", type=count, default=8, metavar="M", help="points, 2 to 256" + DEFAULT)
    add("--modulation", choices=MODULATIONS, default="psk", help="QAM has order 4, 16, 64 or 256")
    add("--csi-error", type=float, default=0.0, metavar="E", help="share of the CSI that is noise")
    add("--channels", metavar="FILE", help=".npy, .npz, .mat, HDF5 or text, in place of Rayleigh")
    add("--variable", metavar="NAME", help="the matrix to take from a file that holds several")
    add("--axes", metavar="ORDER", help="the file's axes (default: realization,user,antenna)")
    add_seed(parser)


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=count, default=0, metavar="N", help="fixes the run" + DEFAULT
    )


def add_study(parser: ArgumentParser) -> None:
    add = parser.add_argument
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    add("--out", required=True, metavar="DIR", help="folder for the results; the same one resumes")
    add("--draws", type=count, metavar="N", help="channel draws (default: 2000; fewer with QAM)")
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
    """The keywords that add_study's flags stand for, and a hint if the study is interrupted."""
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
