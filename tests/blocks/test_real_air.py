"""The closed loop through stock impairments."""

import pytest
from gnuradio.onebitpsk import Frame, Ofdm

from benchmarks.air import SINGLE_CARRIER, WIDEBAND, Air, run_loop

pytestmark = pytest.mark.slow

FRAME = Frame(32, 8)


@pytest.mark.parametrize("hold", [4, 8])
def test_all_impairments_at_once_cost_less_than_a_decibel(hold):
    clean = run_loop(Air(hold), FRAME, 10, 8).errors.mean()
    assert clean < 3.5e-3
    for name in ("All of these", "Root raised cosine, with the offsets"):
        impaired = run_loop(SINGLE_CARRIER[name]._replace(hold=hold), FRAME, 11, 8)
        assert impaired.missed == 0
        assert impaired.errors.mean() < clean


@pytest.mark.parametrize("hold", [1, 4])
def test_a_wandering_carrier_causes_no_slip(hold):
    assert run_loop(Air(hold, wander_hz=50), FRAME, 25).errors.max() < 1e-3


def test_qam_on_a_single_carrier():
    air = SINGLE_CARRIER["All of these"]._replace(hold=5)
    assert run_loop(air, Frame(32, 16, modulation="qam"), 18, 6).errors.mean() < 1e-3


@pytest.mark.parametrize(
    ("grid", "order", "kind", "air", "snr_db"),
    [
        (Ofdm(256, 120, 16), 16, "qam", Air(taps=4), 11),
        (Ofdm(256, 120, 16), 16, "qam", WIDEBAND, 12),
        (Ofdm(256, 120, 16), 4, "psk", WIDEBAND._replace(taps=13), 6),
        (Ofdm(64, 30, 8), 8, "psk", WIDEBAND._replace(taps=2), 12),
    ],
)
def test_ofdm_loop(grid, order, kind, air, snr_db):
    frame = Frame(32, order, modulation=kind, ofdm=grid)
    outcome = run_loop(air, frame, snr_db, 4)
    assert frame.overhead <= 0.25
    assert outcome.missed == 0
    assert outcome.errors.mean() < 1e-3


@pytest.mark.parametrize(
    ("air", "cause"),
    [(Air(delay=0.4), "a fractional delay"), (Air(4, skew=4), "needs OFDM")],
)
def test_smeared_symbols_are_explained_once(capfd, air, cause):
    run_loop(air, FRAME, 20, 6)
    lines = [line for line in "".join(capfd.readouterr()).splitlines() if "user 0: " in line]
    assert [cause in line for line in lines] == [True]
