"""A digest of what a function computes: its code, and the values that it takes from its script.

Comments, docstrings, line numbers, file names and the progress of a random generator are left out.
"""

import contextlib
import functools
import hashlib
import pickle
import random
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

LARGEST_SEED = 2**64  # the entropy of an unseeded generator is larger
# What tells where a class was written, and what Python and `abc` keep in it.
_CLASS_NOTES = ("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "_abc_impl")


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _function_parts(function: Any) -> list[Any]:
    code, cells = function.__code__, []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            cells.append(cell.cell_contents)
    used = {
        name: function.__globals__[name] for name in _names(code) if name in function.__globals__
    }
    constants = [None if own is function.__doc__ else own for own in code.co_consts]
    defaults = function.__defaults__, function.__kwdefaults__
    return [code.co_code, code.co_names, constants, defaults, cells, used]


def _seed(generator: Any) -> int | None:
    bits = getattr(generator, "bit_generator", None)
    entropy = getattr(getattr(bits, "_seed_seq", None), "entropy", None)
    return entropy if isinstance(entropy, int) and entropy < LARGEST_SEED else None


def _parts(value: Any, scripts: set[str]) -> Any:
    """What `value` is made of. What comes from outside the `scripts` is known by its name."""
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, types.FunctionType | type):
        if value.__module__ not in scripts:
            return value.__module__, value.__qualname__
        if isinstance(value, type):
            own = {key: member for key, member in vars(value).items() if key not in _CLASS_NOTES}
            return value.__bases__, own
        return _function_parts(value)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, value.co_consts
    if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
        return type(value), _seed(value)
    if isinstance(value, np.ndarray):
        return (
            value.dtype.str,
            value.shape,
            value.tolist() if value.dtype == object else value.tobytes(),
        )
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property):
        return (value.fget,)
    if hasattr(value, "__wrapped__"):
        return (value.__wrapped__,)
    if type(value).__module__ in scripts:
        return type(value), getattr(value, "__dict__", None)
    with contextlib.suppress(Exception):
        return pickle.dumps(value, 4)
    return type(value).__name__


def _digest(value: Any, scripts: set[str], within: tuple[int, ...]) -> bytes:
    if id(value) in within:  # it refers to itself
        return b"again"
    within = (*within, id(value))
    if isinstance(value, bytes):
        content = value
    elif value is None or isinstance(value, str | int | float | complex):
        content = repr(value).encode()
    elif isinstance(value, set | frozenset):
        content = b"".join(sorted(_digest(item, scripts, within) for item in value))
    elif isinstance(value, list | tuple | dict):
        items = value.items() if isinstance(value, dict) else value
        content = b"".join(_digest(item, scripts, within) for item in items)
    else:
        content = _digest(_parts(value, scripts), scripts, within)
    return hashlib.sha256(content).digest()


def fingerprint(function: Any) -> str:
    module = getattr(getattr(function, "func", function), "__module__", "__main__")
    return _digest(function, {"__main__", module}, ()).hex()[:16]
