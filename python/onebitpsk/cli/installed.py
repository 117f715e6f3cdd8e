"""Finds the block definitions and examples that were installed with this package."""

import shutil
from pathlib import Path

PACKAGE = Path(__file__).absolute().parents[1]


def _share() -> Path:
    # pip and CMake both put share/ under the prefix, which is some way above the package.
    for folder in PACKAGE.parents:
        if (folder / "share/gnuradio/grc/blocks/onebitpsk_precoder.block.yml").exists():
            return folder / "share/gnuradio"
    raise FileNotFoundError(
        f"no share/gnuradio folder with the block definitions lies above {PACKAGE}; "
        "install gr-onebitpsk with pip (not editable) or with CMake"
    )


def blocks_folder() -> Path:
    return _share() / "grc/blocks"


def examples_folder() -> Path:
    return _share() / "examples/onebitpsk"


def copy_examples(target: Path) -> Path:
    """Give `target` the examples that it lacks. Those that it has may have been edited."""
    for path in examples_folder().rglob("*"):
        copy = target / path.relative_to(examples_folder())
        if path.is_file() and path.suffix != ".pyc" and not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
    return target
