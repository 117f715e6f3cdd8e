"""Groups the rows of a sweep's table into the lines of a plot."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..phy.types import Real
from .drawing.curves import ERROR_RATES, LOWEST_RATE, Line
from .drawing.figures import plain
from .drawing.legends import UNQUANTISED, MethodInLegend, legend_texts
from .results import Row

# What a legend says of a line without points.
NO_VALUES = {"needed_snr_db": "none within these SNRs"}


def column(rows: list[Row], name: str) -> Real:
    """What is missing becomes NaN."""
    return np.array([row.get(name) for row in rows], float)


def _grouped(rows: list[Row], name: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[name], []).append(row)
    return groups


def _split_by_value(rows: list[Row], varied: str, quantity: str) -> dict[str, list[Row]]:
    """Return a method's rows for each value, by the words that tell them apart.

    A method that the value does not affect, as an ideal reference among DACs, gets a single line.
    """
    groups = _grouped(rows, varied)
    first, *others = groups.values()
    if others and all(np.array_equal(column(first, quantity), column(o, quantity)) for o in others):
        return {"": first}
    return {plain(f", {varied}={value}"): own for value, own in groups.items()}


def _line(
    rows: list[Row], text: str, method: MethodInLegend, method_number: int, x: str, quantity: str
) -> Line:
    y = column(rows, quantity)
    if np.isnan(y).all():
        text = f"{text}: {NO_VALUES.get(quantity, 'unknown')}"
    elif quantity in ERROR_RATES and np.nanmax(y) < LOWEST_RATE:
        text = f"{text}: below $10^{{{np.log10(LOWEST_RATE):.0f}}}$"
    interval = None
    if f"{quantity}_low" in rows[0]:
        interval = column(rows, f"{quantity}_low"), column(rows, f"{quantity}_high")
    has_few_draws = np.array([quantity in ("ser", "ber") and row["few_draws"] for row in rows])
    is_quantised = method.dac != UNQUANTISED
    return Line(
        text, is_quantised, method_number, [row[x] for row in rows], y, interval, has_few_draws
    )


def make_lines(
    rows: list[Row],
    method_of: Callable[[Row], MethodInLegend],
    varied: str | None,
    x: str,
    quantity: str,
) -> list[Line]:
    """Return a line for each method, and for each varied value unless those lie along `x`.

    Lines of one method share a colour, and differ in their markers.
    """
    groups, methods, method_numbers = [], [], []
    for position, of_method in enumerate(_grouped(rows, "method").values()):
        parts = {"": of_method}
        if varied and varied != x:
            parts = _split_by_value(of_method, varied, quantity)
        for words, own in parts.items():
            method = method_of(own[0])
            has_one_dac = all(method_of(row).dac == method.dac for row in own)
            groups.append(own)
            methods.append(method._replace(dac=method.dac if has_one_dac else None, value=words))
            method_numbers.append(position)
    described = zip(groups, legend_texts(methods), methods, method_numbers, strict=True)
    return [_line(*line, x, quantity) for line in described]
