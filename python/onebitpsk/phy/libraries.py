"""Explains the failure of a compiled library that was built for another NumPy."""

import contextlib
import io
import sys
from collections.abc import Iterator

import numpy as np


@contextlib.contextmanager
def numpy_mismatch_explained(library: str) -> Iterator[None]:
    """Goes around the import of `library`."""
    if np.__version__.startswith("1."):
        yield
        return
    try:
        # On a mismatch NumPy prints a page of advice that does not name this cause.
        with contextlib.redirect_stderr(io.StringIO()):
            yield
    except ModuleNotFoundError:
        raise
    except (ImportError, ValueError, AttributeError) as error:
        raise ImportError(
            f"{library} does not load with NumPy {np.__version__} ({error}). If it was built for "
            f"NumPy 1, go back to the distribution's NumPy: {sys.executable} -m pip uninstall "
            "numpy scipy matplotlib contourpy"
        ) from error
