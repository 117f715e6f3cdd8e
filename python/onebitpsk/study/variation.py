"""`vary`: turns one call of `sweep` into a plain sweep for each value of a setting or an option."""

import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import astuple, replace
from typing import Any, NamedTuple

import numpy as np

from ..channels.models import option_names
from ..phy.ofdm import Ofdm
from ..phy.specs import format_spec
from ..precoders.methods import checked_options, find
from ..precoders.own import OwnFunction
from .request import Arguments, Request, make_request
from .settings import Curve, own_method

MAX_VALUES = 200
NOT_VARIED = {
    "snr_db": "give the SNRs as snr_db",
    "methods": "give them all as methods",
    "method": "that is the name of a column",
}

Value = bool | int | float | str | None  # as a table shows it


class Variation(NamedTuple):
    name: str
    values: list[Value]

    def text(self, position: int) -> str:
        return f"{self.name}={self.values[position]}"


def _as_value(name: str, given: Any) -> Value:
    if isinstance(given, np.generic):
        given = given.item()
    if isinstance(given, float):
        return float(f"{given:.12g}")  # np.arange leaves rounding errors
    if given is None or isinstance(given, int | str):
        return given
    if isinstance(given, os.PathLike):
        return os.fspath(given)
    items = astuple(given) if isinstance(given, Ofdm) else given
    if isinstance(items, list | tuple | range) or np.ndim(items) == 1:
        return ",".join(str(_as_value(name, item)) for item in items)
    raise TypeError(
        f"vary names its rows by the values of {name}, so these must be numbers, texts, grids or "
        f"lists of them; got a {type(given).__name__}. Save channels to files, and vary their names"
    )


def _parse(vary: Any) -> tuple[Variation, list[Any]]:
    """Return the variation, and its values as they were given."""
    example = "as in {'num_users': [4, 8, 16]}"
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise ValueError(f"vary must be a dict with one name and its values, {example}")
    ((name, values),) = vary.items()
    if name in NOT_VARIED:
        raise ValueError(f"vary cannot take {name}: {NOT_VARIED[name]}")
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise ValueError(f"vary needs a list of values for {name}, {example}; got {values!r}")
    given = list(values)
    if not 1 <= len(given) <= MAX_VALUES:
        raise ValueError(f"vary takes 1 to {MAX_VALUES} values of {name}, got {len(given)}")
    shown = [_as_value(name, value) for value in given]
    for value in shown:
        if shown.count(value) > 1:
            raise ValueError(f"vary names {name}={value} twice")
    return Variation(name, shown), given


def _open_options(curve: Curve) -> set[str]:
    """Return the options that the curve's method has, and that the curve does not fix."""
    if isinstance(curve.method, OwnFunction):
        return set(curve.method.parameters) - {"snr_db", "points", "modulation"}
    return set(find(curve.method).options) - {"snr_db", *curve.options}


def _with_option(curve: Curve, name: str, value: Any) -> Curve:
    if name not in _open_options(curve):
        return curve
    if isinstance(curve.method, OwnFunction):
        function = functools.partial(curve.method.function, **{name: value})
        return replace(curve, method=own_method(function))
    options = {**curve.options, **checked_options({name: value}, curve.method)}
    return replace(curve, options=options, name=format_spec(curve.method, options))


def varied_requests(arguments: Arguments, vary: Any) -> tuple[Variation, list[Request]]:
    variation, values = _parse(vary)
    name = variation.name
    if name in arguments:
        return variation, [make_request({**arguments, name: value}) for value in values]

    plain = make_request(arguments)
    options = set().union(*map(_open_options, plain.settings.curves))
    model = plain.settings.model
    model_options = option_names(model.name) if model else []
    if model and name in model_options and name not in options:
        specs = (format_spec(model.name, model.options | {name: value}) for value in values)
        return variation, [make_request({**arguments, "channels": spec}) for spec in specs]
    if name not in options:
        settings = [setting for setting in arguments if setting not in NOT_VARIED]
        raise ValueError(
            f"vary cannot take {name!r}. It takes a setting of the sweep ({', '.join(settings)}), "
            f"an option that these methods leave open ({', '.join(sorted(options)) or 'none'}), "
            f"or one of the fading model ({', '.join(model_options) or 'none'})"
        )
    requests = []
    for value in values:
        curves = tuple(_with_option(curve, name, value) for curve in plain.settings.curves)
        requests.append(plain._replace(settings=replace(plain.settings, curves=curves)))
    return variation, requests
