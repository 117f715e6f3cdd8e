"""Explains why a compiled library does not load, and words the command that installs a package."""

import contextlib
import importlib.metadata
import importlib.util
import io
import shlex
import sys
from collections.abc import Iterator

import numpy as np


def install_command(*packages: str, numpy: str = f"numpy=={np.__version__}") -> str:
    """Return a shell command that installs `packages` for the running interpreter.

    Left to themselves, pip and uv may fetch a NumPy that GNU Radio cannot use. The command
    therefore includes the requirement `numpy`, which by default keeps the version now in use.
    """
    if _uses_uv():
        installer = ["uv", "pip", "install", "--python", sys.executable]
    else:
        installer = [sys.executable, "-m", "pip", "install"]
    return shlex.join([*installer, numpy, *packages])


def _uses_uv() -> bool:
    """Tell whether this is a virtual environment without pip, or got its NumPy from uv."""
    if importlib.util.find_spec("pip") is None:
        return sys.prefix != sys.base_prefix
    in_use = next(iter(importlib.metadata.distributions(name="numpy")), None)
    return in_use is not None and (in_use.read_text("INSTALLER") or "").strip() == "uv"


def _numpy_1_requirement() -> str:
    """Name the system's NumPy 1 if a newer one hides it on the search path, or else any NumPy 1."""
    for numpy in importlib.metadata.distributions(name="numpy"):
        if numpy.version.startswith("1."):
            return f"numpy=={numpy.version}"
    return "numpy<2"


def _repair_command() -> str:
    """Return the command that goes back to NumPy 1, and to libraries that work with it."""
    # An installer finds older releases only for the packages that it is given, and for theirs.
    extras = [name for name in ("h5py", "sigmf") if importlib.util.find_spec(name)]
    return install_command("scipy", "matplotlib", *extras, numpy=_numpy_1_requirement())


@contextlib.contextmanager
def numpy_mismatch_explained(library: str) -> Iterator[None]:
    """Wrap the import of `library`, so that a failure under NumPy 2 names its cause and cure."""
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
            "NumPy 1, then pip or uv has installed a NumPy that is too new for it. To go back, "
            f"run: {_repair_command()}"
        ) from error
