"""The result of a sweep, which chooses from its tables what a plot shows."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from ..phy import checks
from .drawing.curves import draw_bars, draw_lines
from .drawing.figures import Axes, Figure, find_style, new_figure
from .drawing.legends import MethodInLegend, legend_texts
from .lines import column, make_lines
from .results import INFORMATION, TARGET_SER, Row, Tables, needed_snr_of_curve, points_of

RATES = "ser", "ber", INFORMATION


class SweepResult(Tables):
    """The tables that `sweep` returns. A notebook shows them as error-rate curves.

    Parameters
    ----------
    points : list of dict
        One row for each method and SNR, with the columns of results.csv, such as `method`,
        `snr_db`, `ser` and `ber`. A row also has the lists `ser_per_user` and `ber_per_user`.
    summary : list of dict
        One row for each method, with the columns of summary.csv. `needed_snr_db` is the SNR for a
        symbol error rate of 1e-3, or None if the curve does not cross it.

    Attributes
    ----------
    title : str
        The title of the plots.
    varied : str or None
        The name in `vary`. Both tables then have their rows for each value, and a column of this
        name.
    arrays : dict
        With `keep=True`, a dict of arrays for each method's label, or with `vary` for each pair of
        a label and a value. The first axis of each array counts the draws. `channel` is the true
        channel (draws, K, Nt), and `csi` the one that the precoder was told. `levels` is what was
        sent, (draws, T, Nt). `indices`, the noiseless points `received`, their `margin` to the
        nearest decision boundary and the user's fitted `gain` are (draws, T, K). With OFDM, an axis
        of subcarriers comes before K, and one of time samples before the Nt of `levels`. A method
        that depends on the SNR gives its arrays at the highest one.
    """

    title = ""
    varied: str | None = None
    arrays: Any = MappingProxyType({})
    _methods: Any = MappingProxyType({})  # by the same keys as `arrays`

    @property
    def rates(self) -> list[str]:
        """The quantities that `plot` can draw against the SNR. An old folder may lack one."""
        return [rate for rate in RATES if rate in self.points[0]]

    def needed_snr_db(
        self,
        *,
        ser: float | None = None,
        ber: float | None = None,
        bits_per_symbol: float | None = None,
    ) -> list[Row]:
        """Return the SNR at which each curve reaches a target. The default is an SER of 1e-3.

        Parameters
        ----------
        ser : float or None
            The target as a symbol error rate.
        ber : float or None
            The target as a bit error rate.
        bits_per_symbol : float or None
            The target as a rate that an ideal code could carry to a user.

        Returns
        -------
        list of dict
            A row for each row of `summary`, with `method`, any varied setting, and `needed_snr_db`.
            That is None unless the curve crosses the target between two of its SNRs.
        """
        given = zip(RATES, (ser, ber, bits_per_symbol), strict=True)
        targets = {rate: target for rate, target in given if target is not None}
        if len(targets) > 1:
            raise ValueError(f"needed_snr_db takes one target, got {' and '.join(targets)}")
        ((rate, target),) = targets.items() or [("ser", TARGET_SER)]
        checks.choice("the target", rate, self.rates)
        target = checks.real(rate, target, 1e-100, 8 if rate == INFORMATION else 0.999)

        rows = []
        for row in self.summary:
            needed = needed_snr_of_curve(points_of(self.points, row, self.varied), rate, target)
            names = {name: row[name] for name in ("method", self.varied) if name}
            rows.append(names | {"needed_snr_db": needed})
        return rows

    def plot(
        self,
        rate: str = "ser",
        *,
        x: str = "snr_db",
        snr_db: float | None = None,
        ax: Axes | None = None,
        style: str | None = None,
    ) -> Figure:
        """Draw each method's curve against the SNR, or against the varied setting.

        Parameters
        ----------
        rate : str
            The quantity to draw: "ser", "ber", "bits_per_symbol", or a column of the summary such
            as "needed_snr_db". Such a column is drawn against the varied setting, and as bars if
            there is none.
        x : str
            The horizontal axis: "snr_db", or the name in `vary`. With a single SNR, it is that name
            in any case.
        snr_db : float or None
            The SNR in dB at which a rate is drawn against the varied setting. It must be one of the
            sweep's, and is not needed if there is only one.
        ax : matplotlib.axes.Axes or None
            The axes to draw in, which may hold other curves. None makes a new figure.
        style : {"ieee"} or None
            "ieee" fits one column of 3.5 inches, and has no title. None is for the screen.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which a notebook shows and `savefig` writes to a file.
        """
        columns = dict.fromkeys(name for row in self.summary for name in row)
        of_summary = [name for name in columns if name not in ("method", self.varied)]
        rate = checks.choice("rate", rate, [*self.rates, *of_summary])
        x = checks.choice("x", x, ["snr_db", self.varied] if self.varied else ["snr_db"])
        if self.varied and len(self._snrs_db) == 1:
            x = self.varied
        chosen_style = find_style(style)
        if not (ax is None or isinstance(ax, Axes)):
            raise TypeError(f"ax must be one Matplotlib Axes, got a {type(ax).__name__}")
        if snr_db is not None and (rate in of_summary or x == "snr_db"):
            raise ValueError("snr_db is for ser, ber or bits_per_symbol with the varied name as x")

        rows, title = self.points, self.title
        if rate in of_summary:
            rows, x = self.summary, self.varied or "method"
        elif x != "snr_db":
            rows = self._points_at(snr_db)
            title += f", SNR {rows[0]['snr_db']:g} dB"

        axes = ax or new_figure(style=chosen_style)[1][0]
        if x == "method":
            texts = legend_texts([self._method_of(row) for row in rows])
            draw_bars(axes, texts, column(rows, rate), rate, title, chosen_style)
        else:
            lines = make_lines(rows, self._method_of, self.varied, x, rate)
            draw_lines(axes, lines, x, rate, title, chosen_style)
        figure: Any = axes.figure
        return figure.figure  # which is the figure itself, or the one that holds a subfigure

    def _repr_png_(self) -> bytes:
        figure: Any = self.plot()
        return figure._repr_png_()

    @property
    def _snrs_db(self) -> list[float]:
        return sorted({point["snr_db"] for point in self.points})

    def _key(self, row: Mapping[str, Any]) -> Any:
        return (row["method"], row[self.varied]) if self.varied else row["method"]

    def _method_of(self, row: Row) -> MethodInLegend:
        return self._methods.get(self._key(row), MethodInLegend(row["method"], False, None))

    def _points_at(self, snr_db: float | None) -> list[Row]:
        snrs = self._snrs_db
        if snr_db is not None:
            wanted = checks.snr_db(snr_db)
            snrs = [own for own in snrs if math.isclose(own, wanted, abs_tol=1e-6)]
        if len(snrs) != 1:
            listed = ", ".join(f"{own:g}" for own in self._snrs_db)
            raise ValueError(
                f"a plot against {self.varied} needs snr_db, as one of {listed}; got {snr_db}"
            )
        return [point for point in self.points if point["snr_db"] == snrs[0]]
