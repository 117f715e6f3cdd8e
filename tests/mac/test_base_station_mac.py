"""The base station's decisions, from reports that are made here."""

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


def make_mac(frame=FRAME, **keywords):
    warnings = []
    return BaseStationMac(frame, 3, 100, warnings.append, **keywords), warnings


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
    return [p.content for g in grants for p in reassembler.add(g.payload, Continuity.CONTIGUOUS)]


def test_the_first_plan_has_no_csi_and_the_next_has_the_reported_one():
    first, second = run(make_mac()[0], range(2))
    assert first.csi is None
    assert [grant.csi_age for grant in first.grants] == [None] * 3
    assert second.csi[0] == pytest.approx(H, abs=1e-6)
    assert [(grant.user, grant.csi_age) for grant in second.grants] == [(0, 1), (1, 1), (2, 1)]


def test_a_plan_cannot_be_changed_and_later_reports_leave_it_alone():
    mac, _ = make_mac()
    plan = run(mac, range(2))[-1]
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.grants[0].payload = b""
    with pytest.raises(ValueError, match="read-only"):
        plan.csi[:] = 0
    run(mac, range(2, 4), channel=np.ones(8))
    assert plan.csi[0] == pytest.approx(H, abs=1e-6)


def test_packets_wait_until_the_user_has_read_a_header():
    mac, _ = make_mac()
    mac.users[1].segmenter.enqueue(b"hello")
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
    assert [plan.csi[0, 1].any() for plan in plans] == [True] * 16 + [False] * 2
    assert [status["served"] for status in mac.statuses] == [True, False, True]
    assert run(mac, range(19, 21))[-1].csi[0, 1].any()


def test_late_reports_make_the_csi_older_and_repeated_ones_are_ignored():
    mac, _ = make_mac()
    run(mac, range(4), users=[])
    assert [mac.on_report(report(user, 1)) for user in range(3)] == [False, False, True]
    assert not mac.on_report(report(0, 1, channel=np.ones(8)))
    assert not mac.on_report(report(0, 0, channel=np.ones(8)))
    plan = mac.next_plan(4)
    assert plan.grants[0].csi_age == 3
    assert plan.csi[0] == pytest.approx(H, abs=1e-6)


def test_each_user_has_its_own_code_rate_and_a_payload_of_that_size():
    mac, _ = make_mac()
    mac.set_code(["1/2", "auto", "3/4"])
    grants = run(mac, range(3), sinr_db=30.0)[-1].grants
    assert [grant.mcs.code_rate.name for grant in grants] == ["1/2", "none", "3/4"]
    bits = 1024 - 184  # without the header; then come the tail and the CRC
    sizes = [(bits // 2 - 6) // 8 - 4, bits // 8 - 4, (bits * 3 // 4 - 6) // 8 - 4]
    assert [len(grant.payload) for grant in grants] == sizes


def test_a_user_that_the_scheduler_skips_is_not_precoded_for_and_its_stream_stands_still():
    def user_0_in_even_frames(users, frame_number):
        return users[frame_number % 2 :]

    mac, _ = make_mac(scheduler=user_0_in_even_frames)
    packets = [bytes([index]) * 70 for index in range(9)]
    for packet in packets:
        mac.users[0].segmenter.enqueue(packet)
    plans = run(mac, range(40))
    assert [plan.csi[0, 0].any() for plan in plans[2:6]] == [True, False, True, False]
    assert (mac.statuses[0]["served"], mac.statuses[0]["code"]) == (False, "")
    assert packets_of(plans, 0) == packets


def test_a_restart_keeps_the_queue_and_forgets_the_channel():
    mac, _ = make_mac()
    run(mac, range(3))
    mac.users[2].segmenter.enqueue(b"kept")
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
    mac.users[1].segmenter.enqueue(bytes(100))  # three payloads
    counts = [run(mac, [number]) and mac.idle_frames for number in range(3, 9)]
    assert counts == [0, 0, 0, 1, 2, 3]
    mac.users[2].segmenter.enqueue(b"")
    assert mac.idle_frames == 0


def test_packets_for_an_absent_user_are_named_once_and_keep_the_station_busy():
    mac, warnings = make_mac()
    for user in 0, 2:
        mac.users[user].segmenter.enqueue(b"hello")
    run(mac, range(220), users=[0])
    assert mac.idle_frames == 0
    (warning,) = warnings
    assert "user 2 have waited for 100 frames, as no CSI report" in warning
