"""The references that papers compare with: the optimum, MSM, and baselines that are cut short."""

import numpy as np
import pytest
import scipy
from gnuradio.onebitpsk import points, precode

from support import HAS_MILP, cells, levels_used, margin, messages, needs_milp, qam_points, rayleigh

CHANNELS = {
    "rayleigh": rayleigh(0, 6, 3, 7),
    "cell with path loss": cells("umi_32x4")[:6, 0, :2, :8],
    "line of sight": np.exp(1j * np.linspace(0, 2, 12).reshape(6, 2, 1) * np.arange(6)),
    "overloaded": rayleigh(1, 6, 4, 3),
}


@needs_milp
@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.parametrize(("order", "dac"), [(2, "3-level"), (4, "2-level"), (8, "3-level")])
def test_branch_and_bound_has_the_margin_of_exhaustive(name, order, dac):
    channels = CHANNELS[name]
    sent = messages(0, order, *channels.shape[:2])
    found, best = (
        margin(channels, precode(channels, sent, order, method, dac=dac), sent, order)
        for method in ("branch-and-bound", "exhaustive")
    )
    assert found == pytest.approx(best, rel=1e-5, abs=1e-7 * float(abs(channels).max()))


@needs_milp
@pytest.mark.parametrize("time_limit", [0.001, 0.1])
def test_vectors_at_the_time_limit_are_counted_and_still_legal(time_limit):
    channel, sent = rayleigh(0, 16, 128), messages(0, 4, 2, 16)
    with pytest.warns(UserWarning, match="time limit on 2 of 2 vectors"):
        x = precode(channel, sent, 4, "branch-and-bound", dac="2-level", time_limit=time_limit)
    assert levels_used(x) <= {-1, 1}
    assert margin(channel, x, sent, 4).min() > 0


def test_an_old_scipy_is_named_with_its_cure(monkeypatch):
    if HAS_MILP:
        monkeypatch.setattr(scipy, "__version__", "1.9.3")
    with pytest.raises(ValueError, match=r"needs SciPy 1\.10.*install .*scipy>=1\.10"):
        precode(rayleigh(0, 2, 4), [0, 1], 4, "branch-and-bound")


def test_msm_is_the_sign_of_the_box_limit():
    channel, sent = rayleigh(0, 4, 16), messages(0, 8, 10, 4)
    relaxed = precode(channel, sent, 8, "box-limit")
    expected = np.sign(relaxed.real) + 1j * np.sign(relaxed.imag)
    assert np.array_equal(precode(channel, sent, 8, "msm"), expected)


@pytest.mark.parametrize(("method", "default"), [("squid", 50), ("c2po", 24), ("ide2", 100)])
def test_a_baseline_gains_from_its_iterations_and_keeps_its_default(method, default):
    channel, sent = rayleigh(0, 8, 64), messages(0, 4, 100, 8)

    def run(**options):
        return precode(channel, sent, 4, method, snr_db=10, **options)

    assert np.array_equal(run(), run(iterations=default))
    margins = [
        margin(channel, run(iterations=n), sent, 4).mean() for n in (1, default // 4, default)
    ]
    assert margins[0] < margins[1] < margins[2]
    with pytest.raises(ValueError, match="at least 1"):
        run(iterations=0)


def test_points_are_the_constellations_and_the_callers_own():
    points(8)[:] = 0
    assert points(8) == pytest.approx(np.exp(2j * np.pi * np.arange(8) / 8))
    assert points(16, "qam") == pytest.approx(qam_points(range(16), 16))
