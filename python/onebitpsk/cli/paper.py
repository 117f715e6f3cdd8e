"""Reproduce the figures and multiplication counts of Park and Hong's paper."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .arguments import add_seed, add_study, study


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_seed(parser)


def run(args: Namespace) -> None:
    from ..study.paper import reproduce

    with study(args) as keywords:
        print(reproduce(Path(args.out).expanduser(), **keywords))
