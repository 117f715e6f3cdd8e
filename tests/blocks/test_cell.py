"""The cell with the real code, precoder and receivers. tests/mac has its decisions in detail."""

import numpy as np
import pytest
from cell_loop import CellLoop
from gnuradio import blocks, gr, onebitpsk
from gnuradio.onebitpsk import Frame, Ofdm
from gnuradio.onebitpsk.blocks.runtime.convolutional import ConvolutionalCoder

from benchmarks.radios import Bed, Loop
from flowgraphs import finish, stored, wait_until
from support import cells, rayleigh

pytestmark = pytest.mark.slow

GRID = Ofdm(64, 30, 8)
UMI = cells("umi_32x4")[0, 60:61] / np.median(abs(cells("umi_32x4")[0, 60]).mean(axis=1))
SIDE_BY_SIDE = np.exp(1j * np.pi * np.outer(np.sin(np.radians([-40, 0, 0.3, 35])), range(16)))[None]


def numbers(packets):
    return [int.from_bytes(packet[:4], "little") for packet in packets]


@pytest.mark.parametrize(
    ("kind", "grid", "taps", "snr_db", "least"),
    [
        ("qam", GRID, UMI, 15, 1),
        ("psk", None, UMI, 15, 0.8),
        ("psk", GRID, SIDE_BY_SIDE, 20, 0.9),
        ("qam", None, SIDE_BY_SIDE, 20, 1.2),
        ("qam", GRID, rayleigh(0, 2, 6, 4) / 2**0.5, 20, 0.3),
    ],
)
def test_every_user_gets_its_packets_in_order(kind, grid, taps, snr_db, least):
    frame = Frame(taps.shape[-1], 4, 1200, 2, kind, grid)
    users, lowest_rates = range(taps.shape[1]), []
    for seed in range(3):  # the lowest rate of one run scatters by 15%
        loop = CellLoop(frame, taps, snr_db, ConvolutionalCoder(), seed, order="auto")
        lowest_rates.append(loop.run(8, users, 100).rates(30, users, 100).min())
        for packets in loop.packets:
            assert numbers(packets) == list(range(len(packets)))
        assert loop.warnings == []
    assert np.mean(lowest_rates) > least


@pytest.mark.parametrize(("method", "order"), [("relax-descent", 64), ("zf", 256)])
def test_the_users_snrs_follow_their_shares_of_the_power(method, order):
    """With orthogonal channels of equal strength, nothing else sets them apart."""
    channel = np.exp(2j * np.pi * np.outer([3, 11, 20], np.arange(32) / 32))
    channel = channel * np.exp(2j * np.pi * np.random.default_rng(0).random(32))
    frame = Frame(32, 4, 1200, 4, "qam", GRID)
    settings = {"order": [order, "auto", 16], "method": method}
    loop = CellLoop(frame, [channel], 14, ConvolutionalCoder(), **settings).run(10, range(3))
    shares_db = [10 * np.log10(status["power_share"]) for status in loop.statuses[-2]]
    snrs_db = [user.mac.status.snr_db for user in loop.users]
    assert np.ptp(np.subtract(snrs_db, shares_db)) < 1.5


def test_dense_qam_keeps_its_lock_in_line_of_sight():
    """Constructive interference is large there, and must not pass for a phase error.

    If it does, about a fifth of the payloads fail, against one in a hundred.
    """
    sight = np.exp(1j * np.pi * np.outer(np.sin(np.radians([-40, 0, 8, 35])), range(16)))
    frame = Frame(16, 16, 4800, 2, "qam", Ofdm(256, 120, 16))
    settings = {"order": [256, 64, 64, 64], "code": "2/3", "scheduler": "all"}
    resent_payloads = 0
    for seed in range(3):
        loop = CellLoop(frame, [sight], 19, ConvolutionalCoder(), seed, **settings)
        loop.run(24, range(4))
        assert all(loop.packets)
        resent_payloads += sum(user.downlink.sender.resent_payloads for user in loop.base.users)
    assert resent_payloads < 0.05 * 3 * 24 * 4


@pytest.mark.parametrize("end", ["base", "user"])
def test_either_station_may_start_anew(end):
    loop = CellLoop(
        Frame(16, 4, 600), rayleigh(0, 1, 2, 16), 20, ConvolutionalCoder(), order="auto"
    )
    loop.run(12, [0, 1], 100)
    before = len(loop.packets[1])
    loop.restart_base() if end == "base" else loop.restart_user(1)
    loop.run(15, [0, 1], 100)
    later = numbers(loop.packets[1][before:])
    if end == "base":
        later = later[later.index(0) :]
    else:
        assert 0 <= later[0] - before <= loop.base.users[1].downlink.sender.failed_packets < 12
    assert len(later) > 20
    assert later == sorted(set(later))
    assert later[-20:] == list(range(later[-20], later[-1] + 1))


@pytest.mark.parametrize(
    "bed", [Bed(15, kmh=12), Bed(15, burst_db=0), Bed(25, step_db=15, step_frames=range(15, 30))]
)
def test_no_packet_is_lost_while_payloads_fail(bed):
    loop = Loop(Frame(16, 16, modulation="qam"), bed, 40, users=3, order="auto")
    result = loop.run()
    assert sum(result["resent_payloads"]) > 0
    assert result["packet_loss"] == result["wrong"] == sum(result["failed_packets"]) == 0


def test_the_order_changes_while_running_and_the_stream_ends_once_all_is_acknowledged():
    frame, top = Frame(16, 4, 600, modulation="qam"), gr.top_block()
    base = onebitpsk.base_station(2, frame, wait_for_csi=True, end_when_idle=2)
    users = [onebitpsk.user_station(user, frame) for user in range(2)]
    split, log = blocks.vector_to_streams(8, 2), blocks.message_debug()
    top.connect(base, onebitpsk.fading_channel(2, 16, 25), split)
    for index, user in enumerate(users):
        top.connect((split, index), user)
        top.msg_connect(user, "report", base, "report")
    top.msg_connect(users[1], "out", log, "store")
    top.start()
    for order, expected in (None, [4, 4]), ([64, 16], [64, 16]), (16, [16, 16]):
        base.set_order(order)
        wait_until(lambda expected=expected: [own.status()["order"] for own in users] == expected)
    with pytest.raises(ValueError, match="one order for all users"):
        base.set_method("c2po")
    base.set_order("auto")
    base.send(1, bytes(5000))
    finish(top)
    assert [len(data) for _, data in stored(log)] == [5000]
    assert base.unacknowledged_packets == base.failed_packets == [0, 0]
    assert max(base.status(user)["order"] for user in range(2)) >= 64
