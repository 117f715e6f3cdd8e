"""The base station's decisions, for users of release 1.2.0 whose reports are made here."""

import dataclasses

import numpy as np
import pytest
from gnuradio.onebitpsk import Frame, Ofdm
from gnuradio.onebitpsk.mac.base_station import BaseStationMac
from gnuradio.onebitpsk.mac.reassembly import Continuity, Reassembler
from gnuradio.onebitpsk.mac.report import Report

from support import rayleigh

FRAME = Frame(8, 4, 512)
H = rayleigh(0, 3, 8)


def make_mac(frame=FRAME):
    warnings = []
    settings = {"queue_size": 100, "scheduler": "proportional-fair", "retries": 3}
    return BaseStationMac(frame, 3, warnings.append, **settings), warnings


def report(user, number, **fields):
    usual = {"run_id": 1, "time": number, "frame_number": number, "code_index": 0, "crc_ok": 1}
    return Report(user, **{"channel": H[user], **usual, **fields})


def run(mac, numbers, users=range(3), **fields):
    """Plan these frames, and answer each for these users."""
    plans = []
    for number in numbers:
        plans.append(mac.next_plan(number))
        for user in users:
            mac.on_report(report(user, number, **fields))
    return plans


def packets_of(plans, user):
    reassembler = Reassembler()
    grants = [grant for plan in plans for grant in plan.grants if grant.user == user]
    return [p.content for g in grants for p in reassembler.add(g.blocks[0], Continuity.CONTIGUOUS)]


def test_the_first_plan_has_no_csi_and_the_next_has_the_reported_one():
    first, second = run(make_mac()[0], range(2))
    assert first.csi is None
    assert [grant.header.csi_age for grant in first.grants] == [None] * 3
    assert second.csi[0] == pytest.approx(H, abs=1e-6)
    assert [(grant.user, grant.header.csi_age) for grant in second.grants] == [
        (0, 1),
        (1, 1),
        (2, 1),
    ]


def test_a_plan_cannot_be_changed_and_later_reports_leave_it_alone():
    mac, _ = make_mac()
    plan = run(mac, range(2))[-1]
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.grants[0].blocks = ()
    with pytest.raises(ValueError, match="read-only"):
        plan.csi[:] = 0
    run(mac, range(2, 4), channel=np.ones(8))
    assert plan.csi[0] == pytest.approx(H, abs=1e-6)


def test_packets_wait_until_the_user_has_read_a_header():
    mac, _ = make_mac()
    mac.users[1].downlink.queue.enqueue(b"hello")
    assert "no CSI report" in mac.why_packets_wait(1)
    waiting = run(mac, range(5), code_index=None)
    assert "no PHY header" in mac.why_packets_wait(1)
    assert packets_of(waiting, 1) == []
    assert packets_of(waiting + run(mac, range(5, 7)), 1) == [b"hello"]
    assert mac.why_packets_wait(1) is None


def test_a_silent_user_is_left_out_after_sixteen_frames_and_taken_back():
    mac, _ = make_mac()
    run(mac, [0])
    plans = run(mac, range(1, 19), users=[0, 2])
    assert [plan.csi.shape[1] for plan in plans] == [3] * 16 + [2] * 2
    assert plans[-1].csi[0] == pytest.approx(H[[0, 2]], abs=1e-6)
    assert [status["served"] for status in mac.statuses] == [True, False, True]
    assert run(mac, range(19, 21))[-1].csi.shape[1] == 3


def test_late_reports_make_the_csi_older_and_repeated_ones_are_ignored():
    mac, _ = make_mac()
    run(mac, range(4), users=[])
    assert [mac.on_report(report(user, 1)) for user in range(3)] == [False, False, True]
    assert not mac.on_report(report(0, 1, channel=np.ones(8)))
    assert not mac.on_report(report(0, 0, channel=np.ones(8)))
    plan = mac.next_plan(4)
    assert plan.grants[0].header.csi_age == 3
    assert plan.csi[0] == pytest.approx(H, abs=1e-6)


def test_each_user_has_its_own_code_rate_and_a_payload_of_that_size():
    mac, _ = make_mac()
    mac.set_code(["1/2", "auto", "3/4"])
    grants = run(mac, range(4), sinr_db=30.0)[-1].grants
    assert [grant.mcs.code_rate.name for grant in grants] == ["1/2", "none", "3/4"]
    bits = 1024 - 184  # without the header; then come the tail and the CRC
    sizes = [(bits // 2 - 6) // 8 - 4, bits // 8 - 4, (bits * 3 // 4 - 6) // 8 - 4]
    assert [len(grant.blocks[0]) for grant in grants] == sizes


def test_such_a_user_is_never_skipped_and_keeps_the_frames_order_which_is_said_once():
    mac, warnings = make_mac()
    mac.set_order("auto")
    for _ in range(50):
        mac.users[0].downlink.queue.enqueue(bytes(70))
    grants = [plan.precoded for plan in run(mac, range(20), sinr_db=30.0)[1:]]
    assert {tuple(grant.user for grant in own) for own in grants} == {(0, 1, 2)}
    assert {(g.mcs.modulation.order, g.header.version) for own in grants for g in own} == {(4, 1)}
    assert ["keeps the frame's order" in warning for warning in warnings] == [True] * 3


def test_packets_wait_for_a_user_who_reads_headers_but_no_payload():
    mac, warnings = make_mac()
    mac.set_code("5/6")
    run(mac, range(8), crc_ok=0, sinr_db=2.0)
    mac.users[0].downlink.queue.enqueue(b"kept")
    waiting = run(mac, range(8, 60), crc_ok=0, sinr_db=2.0)
    assert packets_of(waiting, 0) == []
    (warning,) = warnings
    assert "PHY headers but no payload: its SINR is 2.0 dB, and QPSK at rate 5/6 needs" in warning
    assert packets_of(run(mac, range(60, 63), sinr_db=9.0), 0) == [b"kept"]


@pytest.mark.parametrize("time", [2, 3])
def test_a_doubled_or_late_report_from_before_a_restart_is_ignored(time):
    mac, _ = make_mac()
    run(mac, range(3))
    run(mac, range(3, 5), run_id=2)
    mac.on_report(report(0, time, channel=np.ones(8)))
    assert mac.next_plan(5).csi[0] == pytest.approx(H, abs=1e-6)


def test_a_restart_keeps_the_queue_and_forgets_the_channel():
    mac, _ = make_mac()
    run(mac, range(3))
    mac.users[2].downlink.queue.enqueue(b"kept")
    mac.restart()
    plans = run(mac, range(3))
    assert plans[0].csi is None
    assert packets_of(plans, 2) == [b"kept"]


def test_it_says_once_that_no_report_comes():
    mac, warnings = make_mac()
    run(mac, range(250), users=[])
    assert warnings == ["no CSI report has come in 100 frames, so no user is served."]


def test_ofdm_csi_is_the_response_of_the_taps_and_other_taps_are_refused():
    grid, taps = Ofdm(32, 16, 4), rayleigh(1, 12, 8)
    mac, _ = make_mac(Frame(8, 4, 512, ofdm=grid))
    plan = run(mac, range(2), channel=taps)[-1]
    expected = np.fft.fft(taps, 32, axis=0)[grid.subcarriers]
    assert plan.csi[0, :, 1] == pytest.approx(expected, abs=1e-4)
    with pytest.raises(ValueError, match="has 1 taps, not 12"):
        mac.check_report(report(0, 2))


def test_frames_count_as_idle_once_the_last_byte_has_gone():
    mac = make_mac()[0]
    run(mac, range(3))
    assert mac.idle_frames == 0  # nothing has been sent yet
    mac.users[1].downlink.queue.enqueue(bytes(100))  # three payloads
    counts = [run(mac, [number]) and mac.idle_frames for number in range(3, 9)]
    assert counts == [0, 0, 0, 1, 2, 3]
    mac.users[2].downlink.queue.enqueue(b"")
    assert mac.idle_frames == 0


def test_packets_for_an_absent_user_are_named_once_and_keep_the_station_busy():
    mac, warnings = make_mac()
    for user in 0, 2:
        mac.users[user].downlink.queue.enqueue(b"hello")
    run(mac, range(220), users=[0])
    assert mac.idle_frames == 0
    (warning,) = warnings
    assert "user 2 have waited for 100 frames, as no CSI report" in warning
