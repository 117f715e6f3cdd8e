"""Draws the spectra of OFDM signals. Each is drawn against its own mean in the band."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...phy.emissions import SPACING
from ...phy.ofdm import Ofdm
from ...phy.types import Real
from .figures import Axes, Figure, free_look, new_figure, plain


class Spectrum(NamedTuple):
    text: str
    is_quantised: bool
    power: Real  # in each bin, along the last axis


def _draw(axes: Axes, spectrum: Spectrum, level_db: Real) -> None:
    """`level_db` is in the order of the FFT."""
    taken = [(str(line.get_color()), str(line.get_marker())) for line in axes.get_lines()]
    colour, marker = free_look(taken, len(taken), len(taken))
    bins = np.arange(len(level_db)) - len(level_db) // 2
    axes.plot(
        bins,
        level_db[bins],
        linestyle="-" if spectrum.is_quantised else "--",
        linewidth=1,
        color=colour,
        marker=marker,
        markersize=4,
        markevery=(len(taken) * len(bins) // 50, max(len(bins) // 6, 1)),
        label=spectrum.text,
    )


def draw_spectra(spectra: Sequence[Spectrum], grid: Ofdm, title: str) -> Figure:
    """Each power is (2, bins): at the antennas and at the users."""
    figure, panels = new_figure(2)
    for side, (axes, place) in enumerate(zip(panels, ("antennas", "users"), strict=True)):
        for spectrum in spectra:
            power = spectrum.power[side]
            shares = power / (power[grid.subcarriers].mean() or 1)
            shares = np.where(shares > 0, np.maximum(shares, 1e-4), np.nan)
            _draw(axes, spectrum, 10 * np.log10(shares))
        axes.set(xlabel="Subcarrier", ylabel=f"Power at the {place} (dB)", ylim=(-30, 5))
        axes.grid(alpha=0.4)
    panels[0].legend(fontsize=8, loc="lower center")
    figure.suptitle(plain(title), fontsize=10)
    return figure


def draw_emissions(spectra: Sequence[Spectrum], grid: Ofdm, title: str) -> Figure:
    """Each power is the one after a DAC filter."""
    figure, (axes,) = new_figure()
    for spectrum in spectra:
        shares = spectrum.power / (spectrum.power[grid.subcarriers].mean() or 1)
        _draw(axes, spectrum, 10 * np.log10(shares + 1e-12))
    for side, label in (-1, "adjacent channels"), (1, "_"):
        ends = grid.occupied * (side * SPACING + np.array([-0.5, 0.5]))
        axes.axvspan(*ends, color="grey", alpha=0.15, linewidth=0, label=label)
    axes.set(xlabel="Subcarrier", ylabel="Power after the filter (dB)", ylim=(-90, 5))
    axes.set_title(plain(title), fontsize=10)
    axes.grid(alpha=0.4)
    axes.legend(fontsize=8, loc="upper right")
    return figure
