"""Loads the C++ kernels, and puts those of the stations in place of their NumPy twins.

A call of NumPy takes microseconds however small its arrays are, and a frame needs hundreds of them.
So a step that would make many has a kernel in lib/, in the file that is named as its own. The NumPy
*twin* states what the kernel does, and runs if the compiled module is missing.
"""

import importlib
from collections.abc import Callable
from functools import cache, partial
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@cache
def extension() -> Any:
    """Return the compiled module, or the error that importing it gave."""
    try:
        module = importlib.import_module(".._native", __package__)
    except ImportError as error:
        return error
    return module if hasattr(module, "stations") else ImportError("it is from an older release")


def with_kernel(
    *constants: Any,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Return a decorator that replaces a function or class by the kernel of the same name.

    The kernel gets `constants` before the twin's arguments, so that they live in Python alone. It
    takes no keyword arguments.
    """

    def replace(twin: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        if isinstance(extension(), ImportError):
            return twin
        return partial(getattr(extension().stations, twin.__name__.lstrip("_")), *constants)

    return replace
