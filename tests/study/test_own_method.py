import functools
import hashlib
import inspect
import json
import sys

import cloudpickle
import numpy as np
import pytest
from gnuradio import blocks, onebitpsk

from flowgraphs import chain, data, source
from processes import execute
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


def test_a_changed_function_does_not_get_the_old_ones_results(tmp_path):
    def run(sign):
        return onebitpsk.sweep(2, 8, 4, lambda *a: sign * matched(*a), 5, tmp_path, draws=9)

    assert run(1).points == run(1).points
    with pytest.raises(ValueError, match="different settings: functions"):
        run(-1)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda *a: matched(*a).T, r"gave shape \(8, 4\).*must give \(4, 8\)"),
        (lambda *a: matched(*a) * np.nan, "NaN"),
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


SCRIPT = """import numpy as np
from gnuradio import onebitpsk
rng, DITHER = np.random.default_rng(0), 0.5
class Signs:
    def __call__(self, x):
        return np.sign(x.real) + 1j * np.sign(x.imag)
def mine(H, m, order):
    x = np.exp(2j * np.pi * m / order) @ np.linalg.pinv(H).T
    return Signs()(x + DITHER * x.std() * rng.normal(size=x.shape))
print(onebitpsk.sweep(2, 8, 4, [mine], 15, "out", draws=20).points[0]["ser"])
"""


def test_a_folder_knows_a_function_by_what_it_does(tmp_path):
    def run(name, text, status=0):
        (tmp_path / name).write_text(text)
        return execute(sys.executable, name, cwd=tmp_path, status=status)

    first = run("a.py", SCRIPT)
    assert "figures depend on jobs" in first.stderr
    moved = "# A comment.\n" + SCRIPT.replace("    x = ", "    # Another.\n    x = ")
    assert run("b.py", moved).stdout == first.stdout
    for change in (
        ("0.5", "0.4"),
        ("rng(0)", "rng(1)"),
        ("+ 1j", "- 1j"),
        ("pinv(H).T", "pinv(H.T)"),
    ):
        assert "different settings" in run("a.py", SCRIPT.replace(*change), 1).stderr


def test_a_folder_of_release_1_1_0_still_knows_its_function(tmp_path):
    first = onebitpsk.sweep(2, 8, 4, matched, 5, tmp_path, draws=9)
    content = inspect.getsource(matched).encode() + cloudpickle.dumps(matched)
    record = json.loads((tmp_path / "sweep.json").read_text())
    record["settings"]["functions"] = [hashlib.sha256(content).hexdigest()[:16]]
    (tmp_path / "sweep.json").write_text(json.dumps(record))
    assert onebitpsk.sweep(2, 8, 4, matched, 5, tmp_path, draws=9).points == first.points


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
    def run(methods):
        return onebitpsk.sweep(2, 8, 4, methods, 5, tmp_path, draws=9)

    plain = run([matched, "zf"])
    labelled = run({"Ours: $\\alpha$ = 1": matched, "Ideal": "zf"})
    assert [row["method"] for row in labelled.summary] == ["Ours: $\\alpha$ = 1", "Ideal"]
    assert [point["ser"] for point in labelled.points] == [point["ser"] for point in plain.points]
    assert "Ideal" in (tmp_path / "results.csv").read_text()
    legend = labelled.plot().axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()][:2] == ["Ours: $\\alpha$ = 1", "Ideal"]
    assert [line.get_linestyle() for line in legend.get_lines()][:2] == ["-", "--"]
    with pytest.raises(ValueError, match="different settings: methods"):
        run({"Ours": matched, "Ideal": "qzf"})
    with pytest.raises(ValueError, match="label"):
        run({3: "zf"})
