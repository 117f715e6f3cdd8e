"""Draws a quantity against the SNR or a varied setting, or as one bar for each method."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...phy.types import Array, Real
from .figures import COLOURS, Axes, Line2D, Style, add_legend, free_look, label_axes, plain
from .legends import AXIS_LABELS

ERROR_RATES = "ser", "ber", "noiseless_ser"
LOGARITHMIC = *ERROR_RATES, "seconds_per_vector"
LOWEST_RATE = 1e-6
ZERO_RATE = 1e-300  # stands for 0 on a logarithmic axis, so that a curve leaves the plot downwards
MAX_MARKERS = 15  # on a curve
MAX_TICKS = 10
FEW_DRAWS = "few draws"


class Line(NamedTuple):
    """One curve. NaN leaves a gap."""

    text: str
    is_quantised: bool
    method_number: int  # the lines of one method share a colour
    x: list[Any]
    y: Real
    interval: tuple[Real, Real] | None
    has_few_draws: Array


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _dac_bits(names: Sequence[Any]) -> list[float] | None:
    """Return the bits of each DAC, if all have a whole number of them."""
    levels = [str(name).removesuffix("-level") for name in names]
    if all(count.isdecimal() and int(count).bit_count() == 1 for count in levels):
        return [int(count).bit_length() - 1 for count in levels]
    return None


def _is_geometric(values: Sequence[float]) -> bool:
    """Whether the values are spread more evenly on a logarithmic axis."""
    if len(values) < 3 or min(values) <= 0 or max(values) < 4 * min(values):
        return False
    steps, log_steps = np.diff(sorted(values)), np.diff(np.log(sorted(values)))
    return bool(log_steps.max() / log_steps.min() < steps.max() / steps.min())


def _set_x_axis(axes: Axes, name: str, values: list[Any]) -> tuple[str, dict[Any, float]]:
    """Return the axis label, and the position of each value."""
    label = AXIS_LABELS.get(name, plain(name))
    if name == "dac" and (bits := _dac_bits(values)):
        axes.set_xticks(sorted({*bits}))
        return "DAC bits", dict(zip(values, bits, strict=True))
    if not all(map(_is_number, values)):
        texts = [plain(str(value)).replace(":", "\n") for value in values]
        axes.set_xticks(range(len(values)), texts)
        return label, {value: position for position, value in enumerate(values)}
    if name != "snr_db" and _is_geometric(values):
        axes.set_xscale("log")
        if len(values) <= MAX_TICKS:
            axes.set_xticks(values, [f"{value:g}" for value in values])
            axes.set_xticks([], minor=True)
    elif axes.get_xscale() == "linear":
        is_whole = all(isinstance(value, int) for value in values)
        axes.locator_params(axis="x", steps=[1, 2, 5, 10], integer=is_whole)
    return label, {value: value for value in values}


def _curves_in(axes: Axes) -> list[Line2D]:
    return [line for line in axes.get_lines() if not str(line.get_label()).startswith("_")]


def _draw_line(axes: Axes, line: Line, x: Real, look: tuple[str, str], style: Style) -> None:
    colour, marker = look
    order = np.argsort(x, kind="stable")
    x, y, has_few_draws = x[order], line.y[order], line.has_few_draws[order]
    marker_step = math.ceil(len(x) / MAX_MARKERS)
    is_marked = np.arange(len(x)) % marker_step == 0
    marks = {"color": colour, "marker": marker, "ms": style.marker_size, "mew": 0.8}
    axes.plot(
        x,
        y,
        linestyle="-" if line.is_quantised else "--",
        linewidth=style.line_width,
        markevery=is_marked.tolist(),
        label=f" {line.text}" if line.text.startswith("_") else line.text,  # or it is left out
        **marks,
    )
    if (is_hollow := is_marked & has_few_draws).any():
        axes.plot(x[is_hollow], y[is_hollow], linestyle="", markerfacecolor="white", **marks)
    if line.interval:
        low, high = (np.where(y > ZERO_RATE, end[order], np.nan) for end in line.interval)
        axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)


def _set_y_axis(axes: Axes, quantity: str) -> None:
    """Fit it to all curves in the axes, which may hold those of an earlier call."""
    if quantity in ERROR_RATES:
        curves = [np.asarray(line.get_ydata()) for line in _curves_in(axes)]
        visible = [rates for rates in curves if (rates >= LOWEST_RATE).any()]
        lowest = min([0.1, *map(np.nanmin, visible)])
        highest = max(map(np.nanmax, visible), default=0)
        bottom = 10 ** np.floor(np.log10(max(lowest, LOWEST_RATE)))
        axes.set_ylim(bottom, min(max(2 * highest, 10 * bottom), 1))
    if quantity in LOGARITHMIC:
        axes.set_yscale("log")
    if quantity == "bits_per_symbol":
        axes.autoscale(axis="y")
        axes.set_ylim(bottom=0)


def draw_lines(
    axes: Axes, lines: Sequence[Line], x_name: str, quantity: str, title: str, style: Style
) -> None:
    """Bands are the 95% intervals. Hollow markers rest on too few draws."""
    values = list(dict.fromkeys(value for line in lines for value in line.x))
    x_label, positions = _set_x_axis(axes, x_name, values)
    taken = [(str(old.get_color()), str(old.get_marker())) for old in _curves_in(axes)]
    if quantity in ERROR_RATES:
        lines = [line._replace(y=np.maximum(line.y, ZERO_RATE)) for line in lines]
    earlier_curves = len(taken)
    for line in lines:
        look = free_look(taken, colour=earlier_curves + line.method_number, marker=len(taken))
        taken.append(look)
        x = np.array([positions[value] for value in line.x])
        _draw_line(axes, line, x, look, style)
    _set_y_axis(axes, quantity)
    label_axes(axes, x_label, AXIS_LABELS.get(quantity, plain(quantity)), title, style)

    handles = _curves_in(axes)
    hollow = [line for line in axes.get_lines() if line.get_markerfacecolor() == "white"]
    if any(np.max(line.get_ydata()) > LOWEST_RATE for line in hollow):
        marks: dict[str, Any] = {"marker": "o", "ms": style.marker_size, "mew": 0.8, "mfc": "white"}
        handles.append(Line2D([], [], color="grey", linestyle="", label=FEW_DRAWS, **marks))
    add_legend(axes, handles, style)


def draw_bars(
    axes: Axes, texts: list[str], values: Real, quantity: str, title: str, style: Style
) -> None:
    """Draw one bar for each method, and write its value beside it."""
    colours = [COLOURS[position % len(COLOURS)] for position in range(len(texts))]
    is_logarithmic = quantity in LOGARITHMIC and bool((values > 0).all())
    bars = axes.barh(
        range(len(texts)), np.nan_to_num(values), 0.6, color=colours, log=is_logarithmic
    )
    number = "{:.2f}" if quantity.endswith("_db") else "{:.3g}"
    words = ["none" if np.isnan(value) else number.format(value) for value in values]
    axes.bar_label(bars, words, padding=2, fontproperties=style.font_of(style.legend_size))
    axes.set_yticks(range(len(texts)), texts)
    axes.set_ylim(len(texts) - 0.5, -0.5)
    axes.margins(x=0.3)
    label_axes(axes, AXIS_LABELS.get(quantity, plain(quantity)), "", title, style)
