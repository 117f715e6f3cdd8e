"""The table of methods and the table of their options."""

import contextlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..phy import checks
from ..phy.alphabets import make_dac
from ..phy.dac import Dac
from ..phy.level_dac import TWO_LEVELS
from ..phy.modulation import Modulation
from ..phy.psk import Psk
from ..phy.types import Array
from ..phy.user_modulations import UserModulations
from .baselines import exhaustive, wideband
from .baselines.box_limit import box_limit, msm
from .baselines.branch_and_bound import branch_and_bound, check_scipy
from .baselines.c2po import c2po
from .baselines.ide2 import ide2
from .baselines.linear import mmse, quantized_mmse, quantized_mrt, quantized_zf, zf
from .baselines.squid import squid
from .baselines.symbol_scaling import symbol_scaling
from .iht_bf import iht
from .levels import Run
from .own import OwnFunction
from .relax_descent import ofdm, single_carrier
from .relax_descent.rate import OBJECTIVES

CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


def keywords_of(build: Callable[..., Any]) -> dict[str, Any]:
    """Return the options that a method's function takes, with their defaults."""
    return build.keywords if isinstance(build, OwnFunction) else _keyword_only(build)


@lru_cache(maxsize=64)
def _keyword_only(build: Callable[..., Any]) -> dict[str, Any]:
    parameters = inspect.signature(build).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


@dataclass(frozen=True)
class Method:
    build: Callable[..., Run]
    wideband: Callable[..., Run] | None = None  # its OFDM form
    one_bit: bool = True  # False for a reference curve
    sectors: bool = False  # it is made for PSK, and for two or three levels
    forms_lambda: bool = False  # its memory grows as K x Nt a vector, so it gets smaller batches
    skips_absent: bool = False  # it leaves out users whose row is zero by itself
    # It can give each user its own order, and so takes UserModulations in place of a Modulation.
    per_user_orders: bool = False
    backs_off: bool = False  # with more levels it sends less power, to clip less
    inverts_channel: bool = True  # it gives all users the same gain, whatever their channels are
    check: Callable[..., None] | None = None  # refuses a size, or a host, on which it cannot run
    # Whom it drops, flat and with OFDM, if not just the users with a zero row.
    dropped_users: tuple[Callable[..., Array], Callable[..., Array]] | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Its options and their defaults, with `kernel` if it is native."""
        return keywords_of(self.build)

    @property
    def options(self) -> list[str]:
        """The names of the options that it accepts: its own, and those that all methods do."""
        return [name for name in OPTIONS if name in self.keywords or name in GENERAL_OPTIONS]

    def uses_snr(self, options: Mapping[str, Any]) -> bool:
        """Whether its output depends on the option snr_db."""
        if "objective" in self.keywords:
            return bool(options.get("objective") == "rate")
        return "snr_db" in self.keywords


METHODS = {
    "iht-bf": Method(partial(iht, True), sectors=True),
    "iht": Method(partial(iht, False), sectors=True),
    "relax-descent": Method(
        single_carrier.relax_descent,
        ofdm.relax_descent,
        skips_absent=True,
        per_user_orders=True,
        dropped_users=(single_carrier.dropped_users, ofdm.dropped_users),
    ),
    "qzf": Method(quantized_zf, wideband.qzf, per_user_orders=True, backs_off=True),
    "qmmse": Method(quantized_mmse, wideband.qmmse, per_user_orders=True, backs_off=True),
    "qmrt": Method(
        quantized_mrt, wideband.qmrt, per_user_orders=True, backs_off=True, inverts_channel=False
    ),
    "msm": Method(msm),
    "symbol-scaling": Method(symbol_scaling, sectors=True, forms_lambda=True),
    "squid": Method(squid, wideband.squid),
    "c2po": Method(c2po),
    "ide2": Method(ide2),
    "exhaustive": Method(exhaustive.exhaustive, sectors=True, check=exhaustive.check_size),
    "branch-and-bound": Method(branch_and_bound, sectors=True, check=check_scipy),
    "zf": Method(zf, wideband.zf, one_bit=False, per_user_orders=True),
    "mmse": Method(mmse, wideband.mmse, one_bit=False, per_user_orders=True),
    "box-limit": Method(box_limit, one_bit=False),
}
ITERATIVE_BASELINES = "squid", "c2po", "ide2"


Choice = str | Callable[..., Any]  # a name in the table, or a user's function
AnyModulation = Modulation | UserModulations


def find(choice: Choice) -> Method:
    if not callable(choice):
        return METHODS[checks.choice("method", choice, METHODS)]
    own = choice if isinstance(choice, OwnFunction) else OwnFunction(choice)
    return Method(own, own)


def default_method(modulation: AnyModulation, options: Mapping[str, Any]) -> str:
    """The paper's method wherever it applies."""
    return "relax-descent" if _misfit("iht-bf", modulation, options) else "iht-bf"


def _distinct(modulation: AnyModulation) -> tuple[Modulation, ...]:
    return modulation.distinct if isinstance(modulation, UserModulations) else (modulation,)


def _misfit(name: str, modulation: AnyModulation, options: Mapping[str, Any]) -> str | None:
    """Why the method cannot serve this link."""
    method, dac = METHODS[name], options.get("dac")
    if options.get("ofdm") and not method.wideband:
        return "has no OFDM form"
    if len(_distinct(modulation)) > 1 and not method.per_user_orders:
        return "takes one order for all users"
    if method.sectors and not isinstance(_distinct(modulation)[0], Psk):
        return f"is for PSK only, not {modulation.name}"
    if dac and "dac" not in method.keywords:
        legal = not method.one_bit or make_dac(dac).holds(CORNERS)
        return None if legal else f"sends two levels, which the dac {dac} lacks"
    if method.sectors and dac not in (None, "2-level", "3-level"):
        return f"is for two or three levels only, not the dac {dac}"
    return None


def check_fit(name: Choice, modulation: AnyModulation, options: Mapping[str, Any]) -> None:
    if not isinstance(name, str) and len(_distinct(modulation)) > 1:
        raise ValueError("your own function takes one order for all users")
    if isinstance(name, str) and (reason := _misfit(name, modulation, options)):
        able = [
            other
            for other, method in METHODS.items()
            if not _misfit(other, modulation, options)
            and (not options.get("dac") or "dac" in method.keywords)
        ]
        raise ValueError(f"method {name} {reason}. These work: {', '.join(able)}")


def choose_dac(method: Method, options: Mapping[str, Any]) -> Dac:
    selection = options.get("antenna_selection", True)
    if (name := options.get("dac")) is None:
        own = method.keywords.get("dac", TWO_LEVELS if method.one_bit else None)
        return own if isinstance(own, Dac) else make_dac(f"{2 + selection}-level")
    dac = make_dac(name)
    if not selection and dac.has_zero:
        raise ValueError(f"the dac {name} switches antennas off, but antenna_selection is False")
    return dac


Check = Callable[[str, object], Any]


def _or_none(check: Check) -> Check:
    """None leaves the choice to the method."""
    return lambda name, value: None if value is None else check(name, value)


def _gains(name: str, value: Any) -> float | tuple[float, ...]:
    """One number or several, which a text separates by slashes."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = [float(word) for word in value.split("/")]
    if np.ndim(value) == 0:
        return checks.real(name, value, -40, 20)
    return tuple(checks.real(name, own, -40, 20) for own in value)


OPTIONS: dict[str, Check] = {
    "threshold": partial(checks.real, low=0, high=1e6),
    "max_iterations": partial(checks.integer, low=1, high=10_000),
    "iterations": _or_none(partial(checks.integer, low=0, high=10_000)),
    "passes": _or_none(partial(checks.integer, low=1, high=1000)),
    "rescue_passes": partial(checks.integer, low=0, high=1000),
    "search_moves": _or_none(partial(checks.integer, low=0, high=100_000)),
    "time_limit": partial(checks.real, low=0.001, high=1e6),
    "give_up_db": partial(checks.real, low=0.1, high=200),
    "gain_db": _gains,
    "objective": partial(checks.choice, allowed=OBJECTIVES),
    "dac": _or_none(lambda _, value: make_dac(value).name),
    "antenna_selection": checks.flag,
    "snr_db": lambda _, value: checks.snr_db(value),
    "backend": partial(checks.choice, allowed=("auto", "native", "numpy")),
    "threads": partial(checks.integer, low=1, high=256),
}
# These describe the link or the host, so every method accepts them.
GENERAL_OPTIONS = frozenset({"antenna_selection", "snr_db", "backend", "threads"})


def checked_options(options: Mapping[str, object], method: Choice | None = None) -> dict[str, Any]:
    """The options with their values checked. With `method`, they must all apply to it."""
    allowed = list(OPTIONS)
    if method is not None:
        allowed = find(method).options
    for name in options:
        if name not in allowed:
            owner = f"method {method}" if method else "any method"
            raise TypeError(f"{name!r} is not an option of {owner}; there are {', '.join(allowed)}")
    checked = {name: OPTIONS[name](name, value) for name, value in options.items()}
    if method in ITERATIVE_BASELINES and checked.get("iterations") == 0:
        raise ValueError(f"method {method} needs iterations of at least 1, got 0")
    return checked


def stored_by_block(options: Mapping[str, Any], method: Choice) -> dict[str, Any]:
    """Return the options that were given with a method, as a block keeps them.

    A block's options outlast a change of its method, and Companion sets them all. Its `iterations`
    are those of relax-descent, so a baseline's are kept under another key.
    """
    stored = dict(options)
    if method in ITERATIVE_BASELINES and "iterations" in stored:
        stored[f"iterations of {method}"] = stored.pop("iterations")
    return stored


def recalled_by_block(stored: Mapping[str, Any], method: Choice | None) -> dict[str, Any]:
    """Return the options for a method from those that a block keeps."""
    if method in ITERATIVE_BASELINES:
        return {**stored, "iterations": stored.get(f"iterations of {method}")}
    return dict(stored)
