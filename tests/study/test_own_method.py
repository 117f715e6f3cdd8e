import functools

import numpy as np
import pytest
from gnuradio import blocks, gr, onebitpsk

from flowgraphs import chain, data, run, source
from support import messages, rayleigh

pytestmark = pytest.mark.slow


def matched(channel, sent, order):
    x = np.exp(2j * np.pi * sent / order) @ channel.conj()
    return np.sign(x.real) + 1j * np.sign(x.imag)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_function_is_swept_like_a_method(jobs):
    methods = ["qmrt", matched, lambda *arguments: -matched(*arguments)]
    channels = rayleigh(0, 100, 2, 16) * np.float32([[1], [0.3]])
    result = onebitpsk.sweep(2, 16, 4, methods, 10, channels=channels, draws=100, jobs=jobs)
    ours, own, negated = result.points
    assert [row["method"] for row in result.summary] == ["qmrt", "matched", "function"]
    assert own["ser"] == pytest.approx(ours["ser"])
    assert negated["ser"] > 0.9
    assert np.mean(own["ser_per_user"]) == pytest.approx(own["ser"])
    assert own["ser_per_user"][1] > 10 * own["ser_per_user"][0]
    assert result._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda *a: matched(*a).T, r"gave shape \(8, 4\).*must give \(4, 8\)"),
        (lambda *a: matched(*a) * np.nan, "NaN"),
        (lambda *a: (matched(*a), 1.0), "returned a tuple of 2.*levels alone"),
        (onebitpsk.batched(lambda h, *_: h[0]), r"must give \(1, 4, 8\)"),
        (lambda h, m, order, noise: 0, "no value for its parameter noise.*snr_db"),
        (lambda *a: None, "array of numbers"),
    ],
)
def test_bad_output_is_named(function, words):
    with pytest.raises((ValueError, TypeError), match=words):
        onebitpsk.sweep(2, 8, 4, function, 5, draws=3)


def test_more_power_than_dacs_have_is_not_silent():
    with pytest.warns(UserWarning, match="more power"):
        onebitpsk.sweep(2, 64, 4, lambda *a: 2 * matched(*a), 5, draws=3)


def test_the_block_takes_a_function_and_a_matrix():
    channel, sent = rayleigh(1, 2, 8), messages(1, 4, 50, 2)
    precoder = onebitpsk.precoder(2, 8, 4, matched)
    precoder.set_csi(channel)
    x = data(chain(source(sent), precoder, blocks.vector_sink_c(8)), 8)
    assert np.array_equal(x, matched(channel, sent, 4))


def regularised(channel, sent, order, snr_db):
    """What qmmse does."""
    gram = channel @ channel.conj().T + len(channel) * 10 ** (-snr_db / 10) * np.eye(len(channel))
    x = np.exp(2j * np.pi * sent / order) @ np.linalg.solve(gram, channel).conj()
    return np.sign(x.real) + 1j * np.sign(x.imag)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_function_gets_each_snr_unless_a_partial_fixes_it(jobs):
    methods = ["qmmse", regularised, "qmmse:snr_db=-20", functools.partial(regularised, snr_db=-20)]
    result = onebitpsk.sweep(4, 12, 4, methods, [-5, 20], draws=30, jobs=jobs)
    following, own, fixed, own_fixed = np.reshape([p["ser"] for p in result.points], (4, 2))
    assert own == pytest.approx(following, rel=1e-3)
    assert own_fixed == pytest.approx(fixed, rel=1e-3)
    assert fixed[1] > 1.5 * following[1]


def test_precode_gives_a_function_its_snr_and_asks_for_one_only_without_a_default():
    channel, sent = rayleigh(0, 4, 12), messages(0, 4, 20, 4)

    def lenient(channel, sent, order, *, snr_db=-20):
        return regularised(channel, sent, order, snr_db)

    for options, snr_db in ({}, -20), ({"snr_db": 9}, 9):
        x = onebitpsk.precode(channel, sent, 4, lenient, **options)
        assert np.array_equal(x, regularised(channel, sent, 4, snr_db))
    with pytest.raises(ValueError, match="regularised needs the option snr_db"):
        onebitpsk.precode(channel, sent, 4, regularised)


def test_labels_name_the_curves_and_may_change_in_a_folder(tmp_path):
    def swept(methods):
        return onebitpsk.sweep(2, 8, 4, methods, 5, tmp_path, draws=9)

    plain = swept([matched, "zf"])
    labelled = swept({"Ours: $\\alpha$ = 1": matched, "Ideal": "zf"})
    assert [row["method"] for row in labelled.summary] == ["Ours: $\\alpha$ = 1", "Ideal"]
    assert [point["ser"] for point in labelled.points] == [point["ser"] for point in plain.points]
    assert "Ideal" in (tmp_path / "results.csv").read_text()
    legend = labelled.plot().axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()][:2] == ["Ours: $\\alpha$ = 1", "Ideal"]
    assert [line.get_linestyle() for line in legend.get_lines()][:2] == ["-", "--"]
    with pytest.raises(ValueError, match="different settings: methods"):
        swept({"Ours": matched, "Ideal": "qzf"})
    with pytest.raises(ValueError, match="label"):
        swept({3: "zf"})


def with_points(channel, sent, order, points, modulation):
    assert np.array_equal(points, onebitpsk.points(order, modulation))
    x = points[sent] @ channel.conj()
    return np.sign(x.real) + 1j * np.sign(x.imag)


class Network:
    @onebitpsk.batched
    def __call__(self, channel, sent, order, *, points):
        assert channel.ndim == sent.ndim == 3
        x = points[sent] @ channel.conj()
        return np.sign(x.real) + 1j * np.sign(x.imag)


@pytest.mark.parametrize(("kind", "jobs"), [("psk", 1), ("qam", 2)])
def test_plain_and_batched_functions_get_the_constellation(kind, jobs):
    fixed = onebitpsk.batched(functools.partial(with_points, modulation=kind))
    methods = ["qmrt", with_points, onebitpsk.batched(with_points), fixed, Network()]
    result = onebitpsk.sweep(2, 16, 16, methods, 10, modulation=kind, draws=9, jobs=jobs)
    ours, *own = (point["ser"] for point in result.points)
    assert own == pytest.approx([ours] * 4)
    assert result.summary[2]["method"] == "with_points 3"


def test_a_batched_function_gets_many_channels_in_a_call():
    shapes = set()

    @onebitpsk.batched
    def record(channel, sent, order):
        shapes.add((channel.shape, sent.shape))
        return np.full((*sent.shape[:2], 8), 1 + 1j)

    onebitpsk.precode(rayleigh(0, 30, 2, 8), messages(0, 4, 30, 2), 4, record)
    assert shapes == {((30, 2, 8), (30, 1, 2))}


def test_the_first_three_parameters_may_have_any_names():
    channel, sent = rayleigh(0, 2, 8), messages(0, 4, 5, 2)

    def function(h, points, modulation):
        return matched(h, points, modulation)

    x = onebitpsk.precode(channel, sent, 4, function)
    assert np.array_equal(x, matched(channel, sent, 4))


def test_a_batched_function_serves_ofdm():
    grid = onebitpsk.Ofdm(32, 20, 4)

    @onebitpsk.batched
    def wideband(channel, sent, order, points):
        bins = np.zeros((*sent.shape[:2], 32, 8), complex)
        bins[:, :, grid.subcarriers] = np.einsum("btsk,bskn->btsn", points[sent], channel.conj())
        x = np.fft.ifft(bins, axis=2)
        return np.sign(x.real) + 1j * np.sign(x.imag)

    ours, own = onebitpsk.sweep(2, 8, 4, ["qmrt", wideband], 5, ofdm=grid, taps=3, draws=3).points
    assert own["ser"] == pytest.approx(ours["ser"], rel=0.01)


@pytest.mark.parametrize("function", [with_points, Network()])
def test_the_block_and_the_stations_take_the_same_functions(function):
    channel, sent = rayleigh(1, 2, 8), messages(1, 16, 50, 2)
    precoder = onebitpsk.precoder(2, 8, 16, function, modulation="qam")
    precoder.set_csi(channel)
    x = data(chain(source(sent), precoder, blocks.vector_sink_c(8)), 8)
    assert np.array_equal(x, onebitpsk.precode(channel, sent, 16, "qmrt", modulation="qam"))

    frame, top = onebitpsk.Frame(16, 4, 512, modulation="qam"), gr.top_block()
    base = onebitpsk.base_station(1, frame, method=function, wait_for_csi=True)
    user = onebitpsk.user_station(0, frame)
    top.connect(
        base, blocks.head(8 * 16, 8 * frame.length), onebitpsk.fading_channel(1, 16, 20), user
    )
    top.msg_connect(user, "report", base, "report")
    base.send(0, bytes(50))
    run(top)
    assert user.received_packets == 1
