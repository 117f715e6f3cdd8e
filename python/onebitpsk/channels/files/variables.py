"""Which of a file's arrays is the channel."""

import math
import re

from ...phy.types import Array
from .entry import Entries, Entry, join_parts

_PARTNERS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


def _pair(names: list[str]) -> str | None:
    """Two names that differ only as a real and an imaginary part do."""
    lower = {name.lower(): name for name in names}
    for name, own in lower.items():
        for real, imaginary in _PARTNERS:
            for match in re.finditer(real, name):
                if (other := name[: match.start()] + imaginary + name[match.end() :]) in lower:
                    return f"{own},{lower[other]}"
    return None


def arrays(entries: Entries) -> Entries:
    """Return the entries that are not MATLAB objects."""
    return {name: entry for name, entry in entries.items() if not entry.object_class}


def _refuse_object(entries: Entries, variable: str | None) -> None:
    """Raise if the variable is an object or lies within one, or if the channel can only be one."""
    numeric = arrays(entries)
    has_candidate = any(math.prod(entry.shape) > 1 for entry in numeric.values())
    wanted = [name.strip() for name in (variable or "").split(",") if name.strip() not in numeric]
    for name, entry in entries.items():
        is_wanted = any(f"{own}.".startswith(f"{name}.") for own in wanted)
        if entry.object_class and (is_wanted or not (variable or has_candidate)):
            other = f", or use variable={likeliest(numeric)!r}" if has_candidate else ""
            raise ValueError(
                f"{name!r} is a MATLAB object of class {entry.object_class}, which only MATLAB "
                f"can read. Save its numbers as a plain array{other}"
            )


def _matrices(entries: Entries) -> list[str]:
    # MATLAB stores scalars and vectors with two axes too, so count the axes that are longer than 1.
    def rank(name: str) -> tuple[int, bool]:
        shape = entries[name].shape
        return min(sum(length > 1 for length in shape), 2), len(shape) > 1

    best = max(map(rank, entries))
    return [name for name in entries if rank(name) == best]


def likeliest(entries: Entries) -> str:
    """The largest matrix, with its other part if it has one."""
    sizes = {name: math.prod(entries[name].shape) for name in _matrices(entries)}
    largest = [name for name in sizes if sizes[name] == max(sizes.values())]
    return _pair(largest) or largest[0]


def choose(entries: Entries, variable: str | None) -> Entry:
    _refuse_object(entries, variable)
    entries = arrays(entries)

    def listing(names: list[str]) -> str:
        shown = ", ".join(f"{name!r} {entries[name].shape}" for name in names[:20])
        return shown + (", ..." if len(names) > 20 else "")

    def named(name: str) -> Entry:
        for known in (name.strip().lstrip("/"), name.strip().lstrip("/").removesuffix("/value")):
            if known in entries:
                return entries[known]
        raise ValueError(f"it has no numeric variable {name!r}, only {listing(list(entries))}")

    if list(entries) == [""]:
        if variable:
            raise ValueError("it holds one array without a name, so leave out variable")
        return entries[""]
    if not entries:
        raise ValueError("it holds no array of numbers")
    if not variable:
        if len(matrices := _matrices(entries)) > 1:
            raise ValueError(
                f"it holds several matrices: {listing(matrices)}; choose one, or a real and an "
                f"imaginary part, as in variable={likeliest(entries)!r}"
            )
        return entries[matrices[0]]
    if variable in entries or variable.count(",") != 1:
        return named(variable)
    real, imaginary = map(named, variable.split(","))

    def read() -> Array:
        parts = real.read(), imaginary.read()
        if real.shape != imaginary.shape or any(part.dtype.kind == "c" for part in parts):
            raise ValueError(f"the two parts {variable!r} must be real, and of one shape")
        return join_parts(*parts)

    return real._replace(read=read)
