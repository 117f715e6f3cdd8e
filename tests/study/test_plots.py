"""What a plot shows, and that it can be read."""

import io

import numpy as np
import pytest
from gnuradio.onebitpsk import precode, sweep
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

pytestmark = pytest.mark.filterwarnings("ignore:.*than the full mean power")


@pytest.fixture(scope="module")
def varied():
    methods = "relax-descent,qzf,zf"
    return sweep(2, 32, 4, methods, "-4:4:12", draws=40, vary={"num_users": [4, 1, 2]})


def curves(figure):
    return [line for line in figure.axes[0].get_lines() if not line.get_label().startswith("_")]


def legend(figure):
    return [line.get_label() for line in curves(figure)]


def test_a_rate_and_a_column_of_the_summary_are_drawn_against_the_varied_setting(varied):
    def rows_of_zf(rows):
        return sorted((row for row in rows if row["method"] == "zf"), key=lambda r: r["num_users"])

    line = curves(varied.plot("ber", x="num_users", snr_db=0))[2]
    assert list(line.get_xdata()) == [1, 2, 4]
    assert list(line.get_ydata()) == [
        p["ber"] for p in rows_of_zf(varied.points) if p["snr_db"] == 0
    ]
    line = curves(varied.plot("seconds_per_vector"))[2]
    assert list(line.get_ydata()) == [
        row["seconds_per_vector"] for row in rows_of_zf(varied.summary)
    ]


def test_one_snr_gives_the_varied_axis_and_a_curve_out_of_sight_is_named():
    figure = sweep(2, 32, 4, "qmrt,zf", 20, draws=8, vary={"num_users": [6, 8]}).plot()
    assert figure.axes[0].get_xlabel() == "Users"
    assert legend(figure)[1] == "zf (unquantised): below $10^{-6}$"
    assert figure.axes[0].get_ylim()[0] >= 1e-3


def test_up_to_ten_curves_differ_in_grey(varied):
    assert len({line.get_marker() for line in curves(varied.plot())}) == 9


def test_without_vary_a_column_is_drawn_as_bars():
    result = sweep(2, 8, 4, "qmrt,zf", "0:2:12", draws=40)
    axes = result.plot("needed_snr_db").axes[0]
    assert [bar.get_width() for bar in axes.patches] == [0, result.summary[1]["needed_snr_db"]]
    assert axes.texts[0].get_text() == "none"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": "num_users"}, "needs snr_db, as one of -4, 0, 4"),
        ({"x": "num_users", "snr_db": 1}, "needs snr_db"),
        ({"x": "users"}, "snr_db, num_users"),
        ({"snr_db": 0}, "varied name as x"),
        ({"rate": "evm"}, "ber.*needed_snr_db"),
        ({"style": "nature"}, "ieee"),
        ({"ax": np.zeros(2)}, "one Matplotlib Axes"),
    ],
)
def test_what_cannot_be_drawn_says_what_can(varied, arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        varied.plot(**arguments)


def own(dac):
    return lambda *arguments: precode(*arguments, "qzf", dac=dac)


@pytest.mark.parametrize(
    ("methods", "expected"),
    [
        ("relax-descent,qzf,zf", ["relax-descent (3-level)", "qzf (2-level)", "zf (unquantised)"]),
        ("qzf,qmrt", ["qzf", "qmrt"]),
        ("qzf:dac=4-level,qzf", ["qzf, dac=4-level", "qzf (2-level)"]),
        ({"A": own("2-level"), "B": "relax-descent"}, ["A (2-level)", "B (3-level)"]),
        ({"A": own("8-phase"), "B": own("4-level")}, ["A (8-phase)", "B (4-level)"]),
        ({"A": own("3-level"), "_B": "relax-descent"}, ["A", " _B"]),
    ],
)
def test_the_legend_names_the_dacs_if_they_differ(methods, expected):
    assert legend(sweep(2, 32, 4, methods, -5, draws=4, power="mean").plot()) == expected


def test_a_varied_dac_is_on_the_axis_or_in_the_legend():
    result = sweep(2, 32, 4, "qzf,zf", [-5, 0], draws=4, vary={"dac": ["2-level", "8-level"]})
    assert legend(result.plot()) == ["qzf, dac=2-level", "qzf, dac=8-level", "zf (unquantised)"]
    figure = result.plot(x="dac", snr_db=0)
    assert legend(figure) == ["qzf", "zf (unquantised)"]
    assert list(curves(figure)[0].get_xdata()) == [1, 3]


def test_no_two_curves_look_alike_even_from_several_calls(varied):
    figure = Figure()
    axes = figure.add_subplot()
    for _ in range(7):
        assert varied.plot(ax=axes) is figure
    assert len({(line.get_color(), line.get_marker()) for line in curves(figure)}) == 63
    with pytest.raises(ValueError, match="only 70 curves"):
        varied.plot(ax=axes)


@pytest.mark.parametrize("style", ["ieee", None])
def test_a_plot_can_be_read_at_the_width_of_a_column(varied, style):
    figure = varied.plot("ber", x="num_users", snr_db=0, style=style)
    if style is None:
        figure.set_size_inches(3.5, 2.6)
    FigureCanvasAgg(figure).draw()
    axes = figure.axes[0]
    assert figure.get_figwidth() == 3.5
    box = axes.get_legend().get_window_extent()
    assert not box.overlaps(axes.xaxis.label.get_window_extent())
    assert figure.bbox.padded(1).count_contains(box.corners()) == 4
    assert min(text.get_fontsize() for text in figure.findobj(Text)) >= 8
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/Type3" not in pdf.getvalue()
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_label_that_cannot_be_drawn_is_refused_before_the_work(tmp_path):
    with pytest.raises(ValueError, match=r"cannot draw the label .*textit.*mathbf"):
        sweep(2, 8, 4, {r"$\textit{ZF}\nonsense$": "zf"}, out=tmp_path / "out", draws=10**8)
    assert not (tmp_path / "out").exists()
