"""Open GNU Radio Companion with these blocks, or compile a flowgraph with grcc."""

import os
import shutil
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .installed import PACKAGE, blocks_folder, copy_examples, examples_folder


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("flowgraph", nargs="?", help="a .grc file, or the name of an example")
    add("--compile", metavar="DIR", help="write the flowgraph's program to this folder instead")


def _flowgraph(name: str) -> Path:
    """Return the named file, or else the example of that name."""
    for path in (Path(name), Path(f"{name}.grc")):
        if path.is_file():
            return path.absolute()
    examples = {path.stem: path for path in sorted(examples_folder().glob("*.grc"))}
    if name.removesuffix(".grc") not in examples:
        raise FileNotFoundError(f"{name} is neither a file nor an example ({', '.join(examples)})")
    return examples[name.removesuffix(".grc")]


def run(args: Namespace) -> None:
    name = "grcc" if args.compile else "gnuradio-companion"
    launcher = shutil.which(name)
    if launcher is None:
        raise FileNotFoundError(
            f"{name} is not on PATH; install GNU Radio (sudo apt install gnuradio)"
        )
    paths = [_flowgraph(args.flowgraph)] if args.flowgraph else []
    flags = []
    if args.compile:
        if not paths:
            raise ValueError("--compile needs a flowgraph")
        Path(args.compile).mkdir(parents=True, exist_ok=True)
        flags = ["--output", str(Path(args.compile).absolute())]
    elif sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        raise ValueError(
            "Companion needs a display, and DISPLAY is not set; --compile works without"
        )
    elif paths and paths[0].parent == examples_folder():
        # Companion writes beside the file that it opens, which an installation should be spared.
        paths = [copy_examples(Path.cwd() / "onebitpsk-examples") / paths[0].name]
        print(f"Opening your copy of the example, {paths[0]}", flush=True)

    def prepend(variable: str, folder: Path) -> None:
        os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.getenv(variable)]))

    prepend("GRC_BLOCKS_PATH", blocks_folder())
    prepend("PYTHONPATH", PACKAGE.parents[1])
    # The launcher's own first line names the system interpreter, which may lack this package.
    os.execv(sys.executable, [sys.executable, launcher, *flags, *map(str, paths)])
