"""The GNU Radio blocks, one in each file. Importing this needs GNU Radio.

A block only moves data between its ports and the objects that it owns. runtime/ has what GNU Radio
lacks, and wire/ the formats of tags and messages.
"""

import importlib
import importlib.util
import sys

from ..phy.libraries import numpy_mismatch_explained


def _require_gnuradio() -> None:
    if importlib.util.find_spec("gnuradio.gr") is None:
        raise ImportError(
            f"The blocks of onebitpsk need GNU Radio 3.10, which {sys.executable} cannot import. "
            "Install it from your distribution (sudo apt install gnuradio) and use its Python, or "
            "a virtual environment made from it with --system-site-packages. precode, "
            "load_channels and sweep work without it."
        )
    with numpy_mismatch_explained("GNU Radio"):
        importlib.import_module("gnuradio.gr")


_require_gnuradio()
