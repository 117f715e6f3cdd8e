"""Each user's MCS and power, with modelled users."""

import itertools

import numpy as np
import pytest
from gnuradio.onebitpsk import Frame
from gnuradio.onebitpsk.framing.payload.code_rates import CODE_RATES, CODE_RATES_BY_NAME
from gnuradio.onebitpsk.framing.plan import Mcs
from gnuradio.onebitpsk.mac.link_adaptation.allocation import Claim, allocate
from gnuradio.onebitpsk.mac.link_adaptation.mcs_table import (
    automatic_modulations,
    mcs_table,
    required_sinr,
)
from gnuradio.onebitpsk.phy.alphabets import make_modulation
from model_cell import EFFICIENCY, ModelCell

from support import cells, messages, rayleigh

H = rayleigh(0, 4, 16)
LONE = np.ones((1, 16), np.complex64)
UMI = cells("umi_32x4")[0, 60] / np.median(abs(cells("umi_32x4")[0, 60]).mean(axis=1))
ALL = range(4)


def schemes(cell, user, last):
    return list(zip(cell.series("order", user, last), cell.series("code", user, last), strict=True))


def lone_cell(sinr_db, **settings):
    """One user with this SINR."""
    noise = 16 * EFFICIENCY / 10 ** (sinr_db / 10) - 1 / 400
    return ModelCell(LONE, -10 * np.log10(noise), **settings)


def test_the_code_rates_are_in_order_and_fit_the_header():
    assert [rate.rate for rate in CODE_RATES] == sorted({rate.rate for rate in CODE_RATES})
    limits = [rate.max_raw_ber(1000) for rate in CODE_RATES]
    assert limits == sorted(limits, reverse=True)
    indices = [rate.header_index for rate in CODE_RATES]
    assert len(set(indices) & set(range(8))) == len(indices)
    for rate in CODE_RATES[:-1]:
        assert rate.rate == pytest.approx(np.divide(*map(int, rate.name.split("/"))))


@pytest.mark.parametrize("name", ["2/3", "3/4", "5/6"])
@pytest.mark.parametrize(("kind", "order"), [("psk", 2), ("psk", 8), ("qam", 4), ("qam", 64)])
def test_a_threshold_is_the_sinr_of_its_raw_bit_error_rate(kind, order, name):
    modulation = make_modulation(order, kind)
    mcs = Mcs(modulation, CODE_RATES_BY_NAME[name])
    sent = messages(0, order, 200_000)
    noise = rayleigh(0, len(sent)) / required_sinr(mcs, 6000) ** 0.5
    detected = modulation.detect(modulation.points[sent] + noise)
    ber = modulation.bit_distance[sent, detected].mean() / modulation.bits
    assert ber == pytest.approx(mcs.code_rate.max_raw_ber(6000 * mcs.efficiency), rel=0.08)


@pytest.mark.parametrize(
    ("frame", "orders"),
    [
        (Frame(8, 256), [2, 4, 8, 16, 32]),
        (Frame(8, 4, modulation="qam"), [4, 16, 64, 256]),
        (Frame(8, 16, 128, modulation="qam"), [16, 64, 256]),  # fewer bits would not hold a header
    ],
)
def test_auto_spans_the_orders_that_fit(frame, orders):
    assert [own.order for own in automatic_modulations(frame)] == orders


@pytest.mark.parametrize("seed", range(5))
def test_the_allocation_is_the_best_of_all_combinations(seed):
    table = mcs_table(automatic_modulations(Frame(8, 4, modulation="qam")), CODE_RATES, 2000)
    sinrs = 10 ** np.random.default_rng(seed).uniform(1.2, 2.7, 3)
    found = allocate([Claim(table, sinr, None, reserve=1) for sinr in sinrs])

    def best_with(power):
        return max(
            np.prod([entry.efficiency for entry in entries])
            for entries in itertools.product(table, repeat=3)
            if np.maximum([entry.required_sinr for entry in entries] / sinrs, 0.034).sum() <= power
        )

    assert best_with(0.98) <= np.prod([own.entry.efficiency for own in found]) <= best_with(1.02)
    assert sum(own.power_share for own in found) == pytest.approx(1)


@pytest.mark.parametrize(
    ("sinr_db", "settings", "expected"),
    [
        (4.5, {}, (4, "1/2")),
        (16, {}, (16, "5/6")),
        (28, {}, (256, "5/6")),
        (1.5, {"kind": "psk"}, (2, "1/2")),
        (25, {"kind": "psk"}, (32, "5/6")),
        (21, {"code": "1/2"}, (256, "1/2")),
        (12.5, {"order": None}, (16, "2/3")),
        (17, {"order": None}, (16, "5/6")),
        (25, {"order": None}, (16, "none")),
        (25, {"order": 4}, (4, "none")),
    ],
)
def test_it_starts_at_the_lowest_mcs_and_then_keeps_the_best(sinr_db, settings, expected):
    cell = lone_cell(sinr_db, **settings)
    cell.run(100, busy=[0])
    assert cell.statuses[1][0]["code"] == "1/2"
    assert set(schemes(cell, 0, last=97)) == {expected}
    assert cell.failure_rate(last=100) == 0


@pytest.mark.parametrize(("channel", "snr_db"), [(H, 10), (H, 15), (H, 25), (UMI, 12)])
def test_a_steady_cell_does_not_flap(channel, snr_db):
    cell = ModelCell(channel, snr_db)
    cell.run(220, ALL)
    for user in ALL:
        assert all(cell.series("scheduled", user, last=200))
        assert sum(a != b for a, b in itertools.pairwise(schemes(cell, user, last=200))) <= 1
    assert sum(status["power_share"] for status in cell.statuses[-1]) == pytest.approx(1)


@pytest.mark.parametrize("order", ["auto", None])
def test_a_step_of_15_db_is_followed_within_three_frames_either_way(order):
    cell = ModelCell(H, 27, order)
    cell.run(20, ALL)
    high = cell.run(20, ALL).sum()
    cell.snr_db = 12
    cell.run(23, ALL)
    assert cell.failure_rate(last=20) < 0.1
    cell.snr_db = 27
    cell.run(3, ALL)
    assert cell.run(20, ALL).sum() > 0.9 * high
    assert [user.downlink.sender.failed_packets for user in cell.base.users] == [0] * 4


@pytest.mark.parametrize(("scatter_db", "shortfall_db"), [(1, 0), (1.5, 0), (0.3, 2), (0.3, 4)])
def test_the_outer_loop_holds_the_failures_near_their_target(scatter_db, shortfall_db):
    cell = ModelCell(H, 18)
    cell.scatter_db, cell.shortfall_db = scatter_db, shortfall_db
    cell.run(400, ALL)
    assert 0.02 < cell.failure_rate(last=350) < 0.1


def test_a_payload_that_came_whole_outweighs_its_low_sinr():
    cell = lone_cell(16)
    cell.shortfall_db, cell.scatter_db = -100, 0
    cell.run(10)
    cell._sinrs_db = lambda plan, noise: [5]
    cell.run(10)
    assert cell.statuses[-1][0]["sinr_db"] == 5
    assert set(schemes(cell, 0, last=12)) == {(16, "5/6")}


@pytest.mark.parametrize("sinr_db", [16, 20, 25])
def test_bytes_that_keep_failing_get_a_safer_mcs_before_their_retries_run_out(sinr_db):
    """The user suddenly needs more than its SINR shows, and the outer loop alone is too slow."""
    cell = lone_cell(sinr_db, retries=2)
    cell.run(20)
    cell.shortfall_db = 4
    cell.send(0)
    cell.run(14)
    assert cell.base.users[0].downlink.sender.resent_payloads == 2
    assert cell.received.tolist() == [1]


def test_one_report_whose_pilots_a_burst_has_hit_is_not_used():
    cell = ModelCell(H, 20)
    cell.run(10, ALL)
    cell.snr_db = 5
    cell.run(1, ALL)
    cell.snr_db = 20
    cell.run(6, ALL)
    assert cell.series("csi_age", 0, last=7) == [1, 2, 1, 1, 1, 1, 1]
    assert len(set(schemes(cell, 0, last=10))) == 1
