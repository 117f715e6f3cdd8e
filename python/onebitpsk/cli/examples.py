"""List the installed examples, or copy them to a folder of your own."""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .installed import examples_folder


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--copy", metavar="DIR", help="a folder that does not exist yet")


def run(args: Namespace) -> None:
    folder = examples_folder()
    if args.copy:
        if Path(args.copy).exists():
            raise FileExistsError(f"{args.copy} exists already; name a new folder")
        ignored = shutil.ignore_patterns("__pycache__")
        folder = Path(shutil.copytree(folder, args.copy, ignore=ignored))
    for path in sorted([*folder.glob("*.grc"), *folder.glob("*.py")]):
        print(path)
