"""Comparisons at equal power, and the warnings where a comparison is not what it seems."""

import warnings

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm, precode, sweep

from support import cells, needs_milp


def column(result, name):
    return [row[name] for row in result.summary]


def test_at_equal_mean_power_quantised_zero_forcing_approaches_the_ideal():
    methods = ["qzf:dac=4-level", "qzf:dac=8-level", "qzf:dac=16-level", "zf"]
    result = sweep(16, 128, 4, methods, "0:1:5", draws=60, power="mean")
    needed = column(result, "needed_snr_db")
    assert needed == sorted(needed, reverse=True)
    assert needed[2] - needed[3] < 0.3
    assert column(result, "mean_power_db") == [0] * 4


@pytest.mark.parametrize(
    "link",
    [
        {"order": 4, "draws": 20},
        {"order": 16, "modulation": "qam", "vectors_per_draw": 300, "draws": 3},
        {"order": 4, "ofdm": Ofdm(32, 20, 4), "taps": 3, "draws": 3},
        {"order": 4, "channels": cells("umi_32x4"), "draws": 20},
    ],
)
@pytest.mark.parametrize(
    ("factor", "words"),
    [(2**-0.5, "3.0 dB less"), (1 / 8, "18.1 dB less"), (4, "more power than DACs can, by 12.0")],
)
def test_a_function_in_another_scaling_is_told_and_the_advice_works(link, factor, words):
    def scaled(channel, sent, order, modulation):
        return factor * precode(
            channel, sent, order, "qzf", modulation=modulation, ofdm=link.get("ofdm")
        )

    methods = {"scaled": scaled, "ours": "qzf"}
    with pytest.warns(UserWarning, match=f"scaled sends {words}.*power='mean'"):
        result = sweep(4, 32, methods=methods, snr_db=5, **link)
    assert column(result, "mean_power_db") == pytest.approx([20 * np.log10(factor), 0], abs=1e-3)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*power")
        own, ours = sweep(4, 32, methods=methods, snr_db=5, power="mean", **link).points
    assert own["ser"] == pytest.approx(ours["ser"], rel=1e-4)


def test_only_a_method_that_wastes_its_dac_is_named():
    methods = (
        "qzf:dac=16-level,c2po:dac=16-level,c2po:dac=8-phase,relax-descent:dac=16-level,iht-bf"
    )
    with pytest.warns(UserWarning, match="16-level") as caught:
        sweep(2, 32, 4, methods, 5, draws=20)
    texts = [str(each.message) for each in caught if "an error floor" not in str(each.message)]
    assert [text.split()[:2] for text in texts] == [
        ["qzf:dac=16-level", "sends"],
        ["c2po:dac=16-level", "gains"],
    ]


@needs_milp
def test_a_sweep_counts_the_vectors_at_the_time_limit():
    with pytest.warns(UserWarning, match="time limit on 4 of 4 vectors"):
        result = sweep(8, 64, 4, "branch-and-bound:time_limit=0.001,zf", 5, draws=1)
    assert column(result, "timed_out_vectors") == [4, 0]


def test_the_required_snr_for_any_target_is_that_of_bpsk_in_noise():
    result = sweep(
        1, 1, 2, "zf", "-6:2:12", channels=np.array([[1j]]), draws=200, vectors_per_draw=256
    )
    for target, expected in ({"ber": 1e-5}, 9.59), ({}, 6.79), ({"bits_per_symbol": 0.5}, -2.82):
        assert result.needed_snr_db(**target) == [
            {"method": "zf", "needed_snr_db": pytest.approx(expected, abs=0.1)}
        ]
    assert result.needed_snr_db(ser=1e-20)[0]["needed_snr_db"] is None
    for target in {"ser": 0.1, "ber": 0.1}, {"ber": 0}, {"ser": 2}:
        with pytest.raises(ValueError, match=r"ser|ber"):
            result.needed_snr_db(**target)


def test_a_floor_that_may_come_from_a_convention_says_so():
    def conjugated(channel, sent, order, points):
        x = points[sent] @ channel
        return np.sign(x.real) + 1j * np.sign(x.imag)

    with pytest.warns(UserWarning, match="with conjugated.*check its conventions"):
        sweep(2, 32, 4, [conjugated], 5, draws=8)
    with pytest.warns(UserWarning, match="with squid.*one gain for a channel"):
        sweep(4, 64, 16, "squid", 15, modulation="qam", draws=4)
