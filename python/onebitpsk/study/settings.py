"""What a sweep computes: everything that its numbers depend on, checked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..phy import checks
from ..phy.modulation import Modulation
from ..precoders.driver import Precoder
from ..precoders.methods import METHODS, checked_options

MAX_SNR_POINTS = 1000
MAX_CURVES = 64


@dataclass(frozen=True)
class Curve:
    """A method with options, written as `iht-bf:max_iterations=6:threshold=2`."""

    method: str
    options: Mapping[str, Any]

    @property
    def label(self) -> str:
        pairs = (f"{key}={str(value).lower()}" for key, value in self.options.items())
        return ":".join([self.method, *(pair.removesuffix(".0") for pair in pairs)])

    @property
    def follows_snr(self) -> bool:
        """Whether it precodes anew for each SNR."""
        return "snr_db" in METHODS[self.method].keywords and "snr_db" not in self.options


def parse_options(pairs: Iterable[str]) -> dict[str, Any]:
    """Options from texts such as `max_iterations=6`."""
    options: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise ValueError(f"an option is written as name=value, got {pair!r}")
        value: Any = {"true": True, "false": False}.get(text.lower(), text)
        for kind in (float, int):
            try:
                value = kind(text)
            except ValueError:
                break
        options[key.replace("-", "_")] = value
    return options


def parse_curve(text: str) -> Curve:
    if not isinstance(text, str):
        raise TypeError(f"methods must be texts such as 'iht-bf:max_iterations=6', got {text!r}")
    method, *pairs = text.strip().split(":")
    return Curve(method, checked_options(parse_options(pairs), method))


def parse_curves(methods: str | Iterable[str]) -> tuple[Curve, ...]:
    curves = tuple(map(parse_curve, methods.split(",") if isinstance(methods, str) else methods))
    labels = [curve.label for curve in curves]
    if not 1 <= len(labels) <= MAX_CURVES or len(set(labels)) < len(labels):
        raise ValueError(f"methods must be 1 to {MAX_CURVES} different entries, got {labels}")
    return curves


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
    channels_sha256: str | None  # of the matrices, if they come from a file

    def precoder(self, curve: Curve, snr_db: float) -> Precoder:
        options = {"snr_db": snr_db, **curve.options}
        return Precoder(self.users, self.antennas, self.modulation, curve.method, options)

    def as_json(self) -> dict[str, Any]:
        plain = {k: v for k, v in vars(self).items() if k not in ("curves", "modulation")}
        labels = [curve.label for curve in self.curves]
        return plain | {
            "order": self.modulation.order,
            "modulation": self.modulation.kind,
            "snr_db": list(self.snr_db),
            "methods": labels,
        }
