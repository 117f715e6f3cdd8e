"""The GNU Radio blocks and their message formats. Importing this needs GNU Radio."""

import contextlib
import importlib
import importlib.util
import io
import sys

import numpy as np


def _require_gnuradio() -> None:
    if importlib.util.find_spec("gnuradio.gr") is None:
        raise ImportError(
            f"The blocks of onebitpsk need GNU Radio 3.10, which {sys.executable} cannot import. "
            "Install it from your distribution (sudo apt install gnuradio) and use its Python, or "
            "a virtual environment made from it with --system-site-packages. precode, "
            "load_channels and sweep work without it."
        )
    try:
        # On a mismatch NumPy prints a page of advice that does not name this cause.
        with contextlib.redirect_stderr(io.StringIO()):
            importlib.import_module("gnuradio.gr")
    except ImportError as error:
        if np.__version__.startswith("1."):
            raise
        raise ImportError(
            f"GNU Radio does not load with NumPy {np.__version__} ({error}). If it was built for "
            f"NumPy 1, go back to the distribution's NumPy: {sys.executable} -m pip uninstall "
            "numpy scipy matplotlib contourpy"
        ) from error


_require_gnuradio()
