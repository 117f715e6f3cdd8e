"""The table of methods and the table of their options."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from ..phy import checks
from . import exhaustive
from .box_limit import box_limit
from .c2po import c2po
from .iht_bf import iht
from .levels import Run
from .qmmse import quantized_mmse
from .qmrt import quantized_mrt
from .relax_descent import relax_descent
from .squid import squid
from .symbol_scaling import symbol_scaling
from .zf import quantized_zf, zf


@dataclass(frozen=True)
class Method:
    build: Callable[..., Run]
    one_bit: bool = True  # False for a reference curve
    forms_lambda: bool = False  # its memory grows as K x Nt a vector, so it gets smaller batches
    skips_absent: bool = False  # it leaves out users whose row is zero by itself
    check_size: Callable[..., None] | None = None

    @cached_property
    def keywords(self) -> frozenset[str]:
        """Its options, with `dac` if it has a choice of DACs, and `kernel` if it is native."""
        parameters = inspect.signature(self.build).parameters.values()
        return frozenset(p.name for p in parameters if p.kind is p.KEYWORD_ONLY)


METHODS = {
    "iht-bf": Method(partial(iht, True)),
    "iht": Method(partial(iht, False)),
    "relax-descent": Method(relax_descent, skips_absent=True),
    "qzf": Method(quantized_zf),
    "qmmse": Method(quantized_mmse),
    "qmrt": Method(quantized_mrt),
    "symbol-scaling": Method(symbol_scaling, forms_lambda=True),
    "squid": Method(squid),
    "c2po": Method(c2po),
    "exhaustive": Method(exhaustive.exhaustive, check_size=exhaustive.check_size),
    "zf": Method(zf, one_bit=False),
    "box-limit": Method(box_limit, one_bit=False),
}

Check = Callable[[str, object], Any]


def _or_none(check: Check) -> Check:
    """None leaves the choice to the method."""
    return lambda name, value: None if value is None else check(name, value)


OPTIONS: dict[str, Check] = {
    "threshold": partial(checks.real, low=0, high=1e6),
    "max_iterations": partial(checks.integer, low=1, high=10_000),
    "iterations": _or_none(partial(checks.integer, low=0, high=10_000)),
    "passes": _or_none(partial(checks.integer, low=1, high=1000)),
    "rescue_passes": partial(checks.integer, low=0, high=1000),
    "search_moves": partial(checks.integer, low=0, high=100_000),
    "antenna_selection": checks.flag,
    "snr_db": lambda _, value: checks.snr_db(value),
    "backend": partial(checks.choice, allowed=("auto", "native", "numpy")),
    "threads": partial(checks.integer, low=1, high=256),
}
# These describe the link or the host, so every method accepts them.
GENERAL_OPTIONS = frozenset({"antenna_selection", "snr_db", "backend", "threads"})


def checked_options(options: Mapping[str, object], method: str | None = None) -> dict[str, Any]:
    """The options with their values checked. With `method`, they must all apply to it."""
    allowed = list(OPTIONS)
    if method is not None:
        keywords = METHODS[checks.choice("method", method, METHODS)].keywords
        allowed = [name for name in OPTIONS if name in keywords | GENERAL_OPTIONS]
    for name in options:
        if name not in allowed:
            owner = f"method {method}" if method else "any method"
            raise TypeError(f"{name!r} is not an option of {owner}; there are {', '.join(allowed)}")
    return {name: OPTIONS[name](name, value) for name, value in options.items()}
