"""List the installed examples, or copy them to a folder of your own."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .installed import copy_examples, examples_folder


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--copy", metavar="DIR", help="files that are there already stay")


def run(args: Namespace) -> None:
    folder = copy_examples(Path(args.copy)) if args.copy else examples_folder()
    for path in sorted([*folder.glob("*.grc"), *folder.glob("*.py")]):
        print(path)
