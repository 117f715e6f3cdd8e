"""Figures, their styles, and the colours and markers of their curves."""

import io
import math
import warnings
from collections.abc import Collection
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

from ...phy import checks
from ...phy.libraries import numpy_mismatch_explained

with numpy_mismatch_explained("Matplotlib"), warnings.catch_warnings():
    # An environment's own Matplotlib cannot load its 3D axes beside Debian's. We draw none.
    warnings.filterwarnings("ignore", "Unable to import Axes3D")
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.backends.backend_agg import RendererAgg
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties
    from matplotlib.lines import Line2D
    from matplotlib.transforms import ScaledTranslation

__all__ = ["Axes", "Figure", "Line2D"]  # so that Matplotlib is loaded in this one place

# Okabe and Ito's colours, which stay apart for readers with colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^DvPX<>*"
MAX_CURVES = len(COLOURS) * len(MARKERS)
LEGEND_HANDLE_EMS = 4  # the room for an entry's line and gaps, in font sizes
SCREEN_DPI = 110


class Style(NamedTuple):
    size: tuple[float, float]  # inches, without the legend
    font: str | None  # None takes Matplotlib's settings
    math_font: str | None
    text_size: float  # points, as are the next three
    legend_size: float
    line_width: float
    marker_size: float
    has_title: bool

    def font_of(self, size: float) -> FontProperties:
        return FontProperties(family=self.font, size=size, math_fontfamily=self.math_font)


SCREEN = Style(
    size=(5.6, 4.3),
    font=None,
    math_font=None,
    text_size=10,
    legend_size=8,
    line_width=1.3,
    marker_size=4.5,
    has_title=True,
)
# One column of an IEEE paper, whose caption stands in for the title. STIX looks like Times, and
# comes with Matplotlib.
IEEE = Style(
    size=(3.5, 2.3),
    font="STIXGeneral",
    math_font="stix",
    text_size=9,
    legend_size=8,
    line_width=1,
    marker_size=4,
    has_title=False,
)
STYLES = {"ieee": IEEE}


def find_style(name: str | None) -> Style:
    if name is None:
        return SCREEN._replace(text_size=matplotlib.rcParams["font.size"])
    return STYLES[checks.choice("style", name, STYLES)]


class Plot(Figure):
    """A figure that a notebook shows without pyplot, and that publishers accept as a PDF."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        # Publishers refuse Matplotlib's default Type 3 fonts.
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=SCREEN_DPI)
        return image.getvalue()


def new_figure(panels: int = 1, style: Style = SCREEN) -> tuple[Plot, list[Axes]]:
    width, height = style.size
    figure = Plot(figsize=(width + (panels - 1) * (width - 1), height), constrained_layout=True)
    return figure, [figure.add_subplot(1, panels, index + 1) for index in range(panels)]


def save_figure(figure: Figure, stem: Path) -> None:
    """Write stem.png and stem.pdf."""
    figure.savefig(f"{stem}.png", dpi=200)
    figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})


def plain(text: str) -> str:
    """Keep Matplotlib from reading a formula into the text."""
    return text.replace("$", r"\$")


def _width(text: str, font: FontProperties) -> float:
    """Return the text's width in points."""
    drawn = Figure(dpi=72).text(0, 0, text, fontproperties=font)
    return float(drawn.get_window_extent(RendererAgg(1, 1, 72)).width)


def check_label(label: str) -> None:
    if "$" not in label:
        return
    try:
        _width(label, SCREEN.font_of(SCREEN.legend_size))
    except (ValueError, RuntimeError) as error:
        reason = str(error).strip().splitlines()[-1]
        raise ValueError(
            f"Matplotlib cannot draw the label {label} ({reason}). Between dollar signs it knows "
            r"only part of LaTeX, such as \mathbf and \mathrm. Write \$ for a dollar sign"
        ) from None


def free_look(taken: Collection[tuple[str, str]], colour: int, marker: int) -> tuple[str, str]:
    """Return the colour and the marker of these numbers, or else a pair that is not yet taken."""
    wanted = COLOURS[colour % len(COLOURS)], MARKERS[marker % len(MARKERS)]
    colours, markers = {look[0] for look in taken}, {look[1] for look in taken}
    # Pairs with a new colour and a new marker come first.
    others = sorted(product(COLOURS, MARKERS), key=lambda p: (p[0] in colours) + (p[1] in markers))
    for look in chain([wanted], others):
        if look not in taken:
            return look
    raise ValueError(
        f"a plot can tell only {MAX_CURVES} curves apart. Take fewer methods or values, or draw "
        "against the varied name with x"
    )


def label_axes(axes: Axes, x_label: str, y_label: str, title: str, style: Style) -> None:
    axes.set_xlabel(x_label, fontproperties=style.font_of(style.text_size))
    axes.set_ylabel(y_label, fontproperties=style.font_of(style.text_size))
    for axis in axes.xaxis, axes.yaxis:
        for tick in *axis.get_major_ticks(), *axis.get_minor_ticks():
            tick.label1.set_fontproperties(style.font_of(style.text_size))
    if style.has_title:
        # With a given position, Matplotlib does not measure all tick labels again at each drawing.
        axes.set_title(plain(title), fontsize=style.text_size, y=1, wrap=True)
    axes.set_axisbelow(True)
    axes.grid(which="major", color="0.85", linewidth=0.6)
    axes.grid(which="minor", color="0.94", linewidth=0.4)


def add_legend(axes: Axes, handles: list[Line2D], style: Style) -> None:
    """Put the legend below the axes of our own figures, and inside those of a user's."""
    font, figure = style.font_of(style.legend_size), axes.figure
    if not isinstance(figure, Plot):
        axes.legend(handles=handles, prop=font, framealpha=1)
        return
    widest = max(_width(str(handle.get_label()), font) for handle in handles)
    panel_width = 72 * figure.get_figwidth() / len(figure.axes)
    # The legend is centred under the axes, which leave room on their left for the scale.
    room = panel_width - 4 * style.text_size
    columns = 2 if 2 * (widest + LEGEND_HANDLE_EMS * style.legend_size) < room else 1
    # A distance in points keeps it clear of the axis label at any size of the figure.
    further_lines = max((tick.get_text().count("\n") for tick in axes.get_xticklabels()), default=0)
    distance = (3.3 + 1.2 * further_lines) * style.text_size
    below_label = ScaledTranslation(0, -distance / 72, figure.dpi_scale_trans)
    axes.legend(
        handles=handles,
        prop=font,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=axes.transAxes + below_label,
        ncol=columns,
        frameon=False,
        borderpad=0,
        labelspacing=0.3,
        columnspacing=1,
        handletextpad=0.5,
    )
    rows = math.ceil(len(handles) / columns)
    legend_height = 1.4 * rows * style.legend_size / 72
    figure.set_figheight(max(figure.get_figheight(), style.size[1] + legend_height))
