"""What a sweep computes: everything that its numbers depend on, checked."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from ..channels.models import Model
from ..phy import checks
from ..phy.modulation import Modulation
from ..phy.ofdm import Ofdm
from ..phy.specs import format_spec, parse_spec
from ..precoders.driver import Precoder, make_precoder
from ..precoders.methods import METHODS, Choice, checked_options, find
from ..precoders.own import OwnFunction

MAX_SNR_POINTS = 1000
MAX_CURVES = 64
POWERS = "peak", "mean"


@dataclass(frozen=True)
class Curve:
    """A method with options, written as `iht-bf:max_iterations=6:threshold=2`, or a function.

    `name` is that text, by which a folder knows the curve. `label` is what tables and plots show.
    """

    method: str | OwnFunction
    options: Mapping[str, Any]
    name: str
    label: str
    has_own_label: bool = False  # whether the user chose it

    @property
    def follows_snr(self) -> bool:
        """Whether it precodes anew for each SNR."""
        return find(self.method).uses_snr(self.options) and "snr_db" not in self.options


def own_method(function: Callable[..., Any]) -> OwnFunction:
    return OwnFunction(function, warns_of_power=False)


def parse_curve(text: Choice) -> Curve:
    if callable(text):
        own = own_method(text)
        name = f"own {own.name}" if own.name in METHODS else own.name
        return Curve(own, {}, name, name)
    if not isinstance(text, str):
        raise TypeError(
            f"methods must be functions, or texts such as 'iht-bf:max_iterations=6'; got {text!r}"
        )
    method, options = parse_spec(text)
    options = checked_options(options, method)
    name = format_spec(method, options)
    return Curve(method, options, name, name)


def parse_curves(methods: Choice | Iterable[Choice] | Mapping[str, Choice]) -> tuple[Curve, ...]:
    if isinstance(methods, Mapping):
        for label in methods:
            if not (isinstance(label, str) and label.strip()):
                raise ValueError(f"a curve's label must be a text that is not empty, got {label!r}")
        labelled = zip(methods, parse_curves(list(methods.values())), strict=True)
        return tuple(replace(curve, label=label, has_own_label=True) for label, curve in labelled)
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = methods.split(",") if isinstance(methods, str) else [methods]
    curves: dict[str, Curve] = {}
    for curve in map(parse_curve, methods):
        if curve.name in curves and isinstance(curve.method, str):
            raise ValueError(f"methods names {curve.name} twice")
        name = curve.name if curve.name not in curves else f"{curve.name} {len(curves) + 1}"
        curves[name] = replace(curve, name=name, label=name)
    if not 1 <= len(curves) <= MAX_CURVES:
        raise ValueError(f"methods must name 1 to {MAX_CURVES} methods, got {len(curves)}")
    return tuple(curves.values())


def _snr_range(text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(":")]
    except ValueError:
        numbers = []
    if len(numbers) == 1:
        return numbers
    if len(numbers) == 2:
        numbers.insert(1, 1)
    if len(numbers) == 3 and numbers[1] != 0:
        start, step, end = numbers
        # A step beyond the end is most likely Python's order, start:end:step.
        if end == start or 1 - 1e-9 <= (end - start) / step < MAX_SNR_POINTS:
            count = math.floor((end - start) / step + 1e-9) + 1
            return [round(start + index * step, 9) for index in range(count)]
    raise ValueError(
        "snr_db must be numbers or start:step:end, separated by commas, with a step that fits "
        f"the range and at most {MAX_SNR_POINTS} points; got {text!r}"
    )


def parse_snrs(snr_db: str | float | Iterable[float]) -> tuple[float, ...]:
    """Rising SNRs from numbers, or from a text such as `0:2:20,25`. A range includes its end."""
    if isinstance(snr_db, str):
        snr_db = [value for part in snr_db.split(",") for value in _snr_range(part)]
    values = snr_db if isinstance(snr_db, Iterable) else [snr_db]
    snrs = np.unique([checks.real("snr_db", value, -300, 300) for value in values])
    if not 1 <= len(snrs) <= MAX_SNR_POINTS:
        raise ValueError(f"snr_db must have 1 to {MAX_SNR_POINTS} points, got {len(snrs)}")
    return tuple(snrs.tolist())


@dataclass(frozen=True)
class Settings:
    users: int
    antennas: int
    modulation: Modulation
    curves: tuple[Curve, ...]
    snr_db: tuple[float, ...]
    draws: int  # of the channel
    vectors_per_draw: int
    csi_error: float
    seed: int
    channels_sha256: str | None  # of the matrices, if they are stored ones
    model: Model | None  # if they are not
    axis: str | None  # of wideband channels
    ofdm: Ofdm | None
    normalize: str
    random_users: bool
    dac_filter: str | None
    power: str

    def precoder(self, curve: Curve, snr_db: float) -> Precoder:
        options = {"snr_db": snr_db, "ofdm": self.ofdm, **curve.options}
        return make_precoder(self.users, self.antennas, self.modulation, curve.method, options)

    @property
    def vector_shape(self) -> tuple[int, ...]:
        """That of the symbol indices for one vector, or for one OFDM symbol."""
        return (self.ofdm.occupied, self.users) if self.ofdm else (self.users,)

    def as_json(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "curves"} | {
            "order": self.modulation.order,
            "modulation": self.modulation.kind,
            "snr_db": list(self.snr_db),
            "methods": [curve.name for curve in self.curves],
            "model": self.model.label if self.model else "rayleigh",
            "taps": list(self.model.powers) if self.model else [1.0],
            "ofdm": self.ofdm and list(astuple(self.ofdm)),
        }
