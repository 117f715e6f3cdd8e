import numpy as np
import pytest
from gnuradio.onebitpsk.channels.models import Model


def draw(name, taps=1):
    return Model.parse(name, taps).draw(np.random.default_rng(0), 2000, 4, 16)


@pytest.mark.parametrize("name", ["rayleigh:spread_db=20", "rician", "correlated", "los:groups=2"])
@pytest.mark.parametrize("taps", [1, "3:decay_db=6"])
def test_entries_have_unit_power_over_all_taps(name, taps):
    assert np.sum(abs(draw(name, taps)) ** 2) / (2000 * 4 * 16) == pytest.approx(1, abs=0.03)


def test_each_model_has_its_defining_statistic():
    h = draw("correlated:rho=0.7")
    lags = [np.mean(h[..., 9] * h[..., 9 + lag].conj()).real for lag in range(3)]
    assert lags == pytest.approx([1, 0.7, 0.49], abs=0.04)
    k = 10**0.6  # the fourth moment of a Rice variable
    assert np.mean(abs(draw("rician:k_db=6")) ** 4) == pytest.approx(
        2 - (k / (k + 1)) ** 2, abs=0.02
    )
    h = draw("los:reflection=0:sector_deg=60")
    steps = np.angle(h[..., 1:] / h[..., :-1]) / np.pi
    assert np.ptp(steps, axis=-1).max() < 1e-5
    assert abs(steps).max() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("name", "taps", "words"),
    [
        ("rician:k=3", 1, "k_db"),
        ("correlated:rho=2", 1, "0 to 1"),
        ("los", "x", "decay_db"),
        ("los", [0], "zero"),
    ],
)
def test_bad_models_are_named(name, taps, words):
    with pytest.raises(ValueError, match=words):
        Model.parse(name, taps)
