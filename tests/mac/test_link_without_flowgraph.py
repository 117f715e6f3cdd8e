"""Both MAC layers, the transmitter and the receiver in a closed loop, on arrays alone."""

import numpy as np
import pytest
from cell_loop import CellLoop, RepetitionCoder
from gnuradio.onebitpsk import Frame, Ofdm

from support import cells, rayleigh

USERS = 4
FRAMES = [Frame(32, 4, 600), Frame(32, 16, 600, 2, "qam", Ofdm(64, 30, 8))]
EITHER_FRAME = pytest.mark.parametrize("frame", FRAMES, ids=["single carrier", "OFDM"])
PACKETS = [bytes([index]) * 70 for index in range(9)]
STEERING = np.exp(1j * np.pi * np.outer(np.sin([-0.7, -0.2, 0.3, 0.9]), np.arange(32)))
CHANNELS = {
    "Rayleigh": rayleigh(0, USERS, 32),
    "line of sight with path loss": STEERING * np.array([[1], [0.5], [2], [1]]),
    "3GPP": cells("umi_32x4")[0, 60] / abs(cells("umi_32x4")[0, 60]).mean(axis=1).min(),
}


def loaded_loop(frame, channel="Rayleigh", **settings):
    loop = CellLoop(frame, [CHANNELS[channel]], 26, RepetitionCoder(), code="1/2", **settings)
    for user in range(USERS):
        for packet in PACKETS:
            loop.send(user, packet)
    return loop


@pytest.mark.parametrize("channel", CHANNELS)
@EITHER_FRAME
def test_every_packet_arrives(frame, channel):
    loop = loaded_loop(frame, channel).run(22)
    assert loop.packets == [PACKETS] * USERS
    statuses = [user.mac.status for user in loop.users]
    assert [(status.code, status.csi_age) for status in statuses] == [("1/2", 1)] * USERS
    assert loop.warnings == []


@pytest.mark.parametrize("grid", [None, Ofdm(64, 30, 8)], ids=["single carrier", "OFDM"])
@pytest.mark.parametrize(("kind", "orders"), [("psk", [2, 16, 4, 8]), ("qam", [4, 64, 16, 4])])
def test_each_user_finds_its_own_order(grid, kind, orders):
    loop = loaded_loop(Frame(32, 4, 1200, 2, kind, grid), order=orders).run(20)
    assert loop.packets == [PACKETS] * USERS
    assert [user.mac.status.order for user in loop.users] == orders


@EITHER_FRAME
def test_the_samples_do_not_depend_on_the_ranges_that_are_rendered(frame):
    whole, cut = loaded_loop(frame), loaded_loop(frame)
    cut.symbols_per_call = 7
    for _ in range(8):
        assert np.array_equal(whole.run(1).levels, cut.run(1).levels)


@EITHER_FRAME
def test_without_retries_a_lost_frame_costs_the_packets_that_it_touches(frame):
    loop = loaded_loop(frame, retries=0).run(5).run(1, is_heard=False).run(20)
    for got, user, context in zip(loop.packets, loop.users, loop.base.users, strict=True):
        assert 1 <= user.mac.reassembler.lost_packets == len(PACKETS) - len(got) <= 3
        assert context.downlink.sender.failed_packets == len(PACKETS) - len(got)
        assert got == [packet for packet in PACKETS if packet in got]


@pytest.mark.parametrize("frames", [1, 7])
@EITHER_FRAME
def test_with_retries_an_outage_costs_no_packet(frame, frames):
    loop = loaded_loop(frame).run(5).run(frames, is_heard=False).run(24)
    assert loop.packets == [PACKETS] * USERS
    assert loop.warnings == []


@EITHER_FRAME
def test_a_skipped_user_keeps_reporting_its_channel_and_logs_nothing(frame):
    loop = CellLoop(frame, [CHANNELS["Rayleigh"]], 26, RepetitionCoder(), code="1/2")
    loop.run(20, busy=[0], packet_bytes=50)
    assert not any(loop.series("scheduled", 1, first=4))
    assert (loop.users[1].mac.status.scheduled, loop.users[1].mac.status.order) == (False, 0)
    assert all(report.channel is not None for report in loop.reports)
    assert loop.warnings == []


def test_an_outage_uses_up_no_retry():
    loop = CellLoop(FRAMES[0], [CHANNELS["Rayleigh"]], 26, RepetitionCoder(), code="1/2", retries=1)
    loop.run(5).send(1, b"just before")
    loop.run(12, is_heard=False).run(20)
    assert loop.packets[1] == [b"just before"]


def test_a_new_base_station_is_followed_even_if_its_first_report_is_an_old_one():
    loop = loaded_loop(FRAMES[0]).run(22)
    loop.restart_base()
    loop.base.on_report(loop.reports[0])
    loop.send(0, b"anew")
    assert loop.run(8).packets[0] == [*PACKETS, b"anew"]


def test_a_user_whom_one_of_release_1_2_0_blocks_is_named():
    channel = np.repeat(rayleigh(0, 1, 1, 8), 2, axis=1)
    loop = CellLoop(Frame(8, 4, 256), channel, 26, RepetitionCoder(), code="1/2")
    loop.deliver = lambda own: [own if own.user else own._replace(acknowledgement=None)]
    loop.send(1, b"blocked")
    (warning,) = [text for text in loop.run(110).warnings if "release 1.2.0" in text]
    assert warning.startswith("user 1 has had no turn in 100 frames")
