"""Who is served, with modelled users."""

import numpy as np
import pytest
from gnuradio.onebitpsk.mac.scheduling.coupling import coupling_of
from model_cell import ModelCell

from support import rayleigh

H = rayleigh(0, 4, 16)
ALL = range(4)
EITHER_ORDER = pytest.mark.parametrize("order", ["auto", None])


def line_of_sight(*degrees):
    return np.exp(1j * np.pi * np.outer(np.sin(np.radians(degrees)), range(16))).astype("c8")


def with_weak_user(loss_db):
    return (H * 10 ** (-np.array([[0], [0], [0], [loss_db]]) / 20)).astype("c8")


def steady_rates(cell, busy, frames=128):
    cell.run(20, busy)
    return cell.run(frames, busy)


@pytest.mark.parametrize("users", [[], [2], [0, 1, 4]])
def test_the_noise_enhancements_after_a_toggle_are_those_of_zero_forcing(users):
    channel = rayleigh(1, 3, 5, 6)
    channel /= np.sqrt((abs(channel) ** 2).sum(axis=2, keepdims=True).mean(axis=0))
    for toggled, found in enumerate(coupling_of(channel).after_each_toggle(users)):
        served, expected = sorted({toggled} ^ set(users)), np.zeros(5)
        if served:
            expected[served] = (abs(np.linalg.pinv(channel[:, served])) ** 2).sum(1).mean(0)
        assert found == pytest.approx(expected, rel=2e-3)


@EITHER_ORDER
def test_idle_users_are_skipped_but_probed_and_nothing_is_logged(order):
    cell = ModelCell(H, 9, order)
    alone = steady_rates(ModelCell(H[:1], 9, order), [0])[0]
    assert steady_rates(cell, [0])[0] > 0.95 * alone
    for user in 1, 2, 3:
        assert 3 <= sum(cell.series("scheduled", user, last=128)) <= 5
        assert all(cell.series("served", user, last=128))
    assert cell.failure_rate(last=128, users=[0]) == 0
    assert cell.warnings == []


@EITHER_ORDER
def test_everyone_is_served_when_nobody_has_data(order):
    cell = ModelCell(H, 20, order)
    cell.run(20, busy=[1])
    cell.run(30)
    assert all(all(cell.series("scheduled", user, last=20)) for user in ALL)


@pytest.mark.parametrize("channel", [H, line_of_sight(-40, 0, 0.1, 35), rayleigh(2, 8, 4)])
def test_a_lone_packet_goes_at_once_beside_busy_users(channel):
    cell = ModelCell(channel, 22)
    others = [user for user in range(len(channel)) if user != 1]
    for _ in range(5):
        cell.run(17, others)
        before = cell.received[1]
        cell.send(1, b"ping")
        cell.run(2, others)
        assert cell.received[1] == before + 1


@EITHER_ORDER
def test_a_hopeless_user_costs_little_is_named_once_and_is_taken_back(order):
    cell = ModelCell(with_weak_user(35), 20, order)
    without = steady_rates(ModelCell(H[:3], 20, order), range(3))
    assert steady_rates(cell, ALL)[:3].sum() > 0.95 * without.sum()
    assert 3 <= sum(cell.series("scheduled", 3, last=128)) <= 5
    assert cell.failure_rate(last=128, users=range(3)) < 0.01
    (warning,) = cell.warnings
    assert "user 3 have waited for 32 frames, as all the power would give it" in warning
    assert cell.base.users[3].downlink.queue.sent_packets == 0
    cell.channel = H
    cell.run(5, ALL)
    assert cell.run(20, ALL)[3] > 2


def test_a_user_at_the_edge_gets_turns_that_cost_the_others_little():
    without = steady_rates(ModelCell(H[:3], 20), range(3))
    rates = steady_rates(ModelCell(with_weak_user(22), 20), ALL)
    assert rates[:3].sum() > 0.8 * without.sum()
    assert rates[3] > 0.1


@EITHER_ORDER
@pytest.mark.parametrize("angles", [(-40, 0, 0.1, 35), (0, 0, 35, 35)])
def test_correlated_users_take_turns(order, angles):
    apart = steady_rates(ModelCell(line_of_sight(-40, 0, 8, 35), 20, order), ALL)
    cell = ModelCell(line_of_sight(*angles), 20, order)
    assert min(steady_rates(cell, ALL) / apart) > 0.4
    assert cell.warnings == []


@pytest.mark.parametrize(("users", "antennas"), [(8, 4), (24, 4), (3, 1)])
def test_more_users_than_antennas_share_the_cell_fairly(users, antennas):
    channel = np.exp(2j * np.pi * np.random.default_rng(0).random((users, antennas))).astype("c8")
    cell = ModelCell(channel, 25)
    rates = steady_rates(cell, range(users), frames=200)
    alone = steady_rates(ModelCell(channel[:1], 25), [0], frames=20)[0]
    assert rates.min() > 0.85 * alone / users
    assert cell.warnings == []


def test_the_scheduler_all_skips_nobody():
    cell = ModelCell(with_weak_user(35), 20, scheduler="all")
    assert steady_rates(cell, [0], frames=10)[0] > 3
    assert all(all(cell.series("scheduled", user, last=29)) for user in ALL)


@pytest.mark.parametrize("retries", [0, 3])
@pytest.mark.parametrize("scheduler", ["all", "proportional-fair"])
def test_a_user_who_reads_headers_but_no_payload_is_named_and_no_packet_vanishes(
    scheduler, retries
):
    cell = ModelCell(H[:1], 14, order=None, code="5/6", scheduler=scheduler, retries=retries)
    cell.run(10, busy=[0])
    cell.shortfall_db = 11
    cell.run(150, busy=[0])
    (warning,) = cell.warnings
    assert "user 0 have waited for 32 frames, as it decodes PHY headers but no payload" in warning
    downlink = cell.base.users[0].downlink
    failed = downlink.sender.failed_packets
    assert 0 < failed == downlink.queue.sent_packets - cell.received[0] < 40
    assert not cell.statuses[-1][0]["served"]

    cell.shortfall_db = 0
    cell.run(60)
    assert downlink.unfinished_packets == 0
    assert cell.reassemblers[0].lost_packets == failed == downlink.sender.failed_packets
