"""The two stations, on an air with the faults of radios."""

import re
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk
from gnuradio.onebitpsk import Frame, Ofdm
from gnuradio.onebitpsk.framing.frame import frame_samples

from benchmarks.radios import Bed, Log, Loop, wideband_frame
from flowgraphs import chain, post, source, wait_until

pytestmark = pytest.mark.slow

SMALL = Frame(16, 4, 512)
SMALL_OFDM = Frame(16, 16, None, 2, "qam", Ofdm(64, 30, 8))


def statuses(loop, user=0):
    return [own for own in map(pmt.to_python, loop.statuses.messages) if own["user"] == user]


@pytest.mark.parametrize(
    ("frame", "bed"),
    [
        (wideband_frame(), Bed(4, b210=True)),
        (wideband_frame(), Bed(20, tone_db=-20)),
        (wideband_frame(), Bed(20, burst_db=0)),
        (wideband_frame(pilot_repeats=2), Bed(12, kmh=3, is_late=True)),
        (wideband_frame(pilot_repeats=2), Bed(15, kmh=3, model="rician:k_db=10", wander_deg=2)),
        (wideband_frame(), Bed(14, kmh=1, model="rayleigh:spread_db=20")),
        (wideband_frame(), Bed(7, kmh=3, model="los:groups=1:gap=1")),
        (Frame(32, 8), Bed(6)),
    ],
)
def test_no_packet_is_lost_at_rate_one_half(frame, bed):
    result = Loop(frame, bed, 6, code="1/2", scheduler="all", retries=0).run()
    assert result["ser"] > 1e-3 or bed.wander_deg
    assert min(result["packets"]) >= 2
    assert result["packet_loss"] == result["wrong"] == 0


@pytest.mark.parametrize("code", ["none", "5/6"])
def test_a_loss_is_counted_and_nothing_comes_wrong(code):
    result = Loop(
        Frame(16, 16, modulation="qam"),
        Bed(16.5 if code == "none" else 10.5),
        40,
        users=2,
        code=code,
        scheduler="all",
        retries=0,
    ).run()
    assert 0.03 < result["packet_loss"] < 1
    assert result["wrong"] == result["uncounted"] == 0


@pytest.mark.parametrize("bed", [Bed(3), Bed(30, tone_db=-10)])
def test_one_carrier_keeps_its_phase_in_noise_and_under_a_tone(bed):
    loop = Loop(Frame(32, 8), bed, 30, code="1/2", scheduler="all")
    assert max(loop.run()["ser_per_user"]) < 0.25
    assert not any(own.missed_frames for own in loop.users)


def test_each_user_may_have_a_code_and_is_told_it():
    loop = Loop(SMALL, Bed(15), 30, users=2, code=["1/2", "none"])
    slow, fast = loop.run()["goodput_per_user"]
    assert fast / slow == pytest.approx(93 / 39, rel=0.02)  # the bytes of packets in a payload
    assert [own.status()["code"] for own in loop.users] == ["1/2", "none"]


def test_a_seed_fixes_the_closed_loop_however_the_stream_is_cut():
    def heard(most_items):
        loop, sink = Loop(SMALL_OFDM, Bed(15, kmh=3), 2, users=2), blocks.vector_sink_c(2)
        loop.channel.set_max_noutput_items(most_items)
        loop.top.connect(loop.channel, sink)
        loop.run()
        return np.array(sink.data())[: 2 * 10 * loop.period]

    assert np.array_equal(heard(97), heard(10_000))


@pytest.mark.parametrize("seed", [1, 4])
def test_auto_follows_a_step_of_8_db_down_and_up(seed):
    """With these seeds no noise peak comes near spoiling an uncoded payload before the step."""
    loop = Loop(wideband_frame(), Bed(13, step_db=8, step_frames=range(10, 20)), 20, seed)
    loop.run()
    codes = [own["code"] for own in statuses(loop)]
    assert codes[9] == codes[26] == "none"
    assert set(codes[14:20]) <= {"2/3", "3/4"}


@pytest.mark.parametrize("is_late", [False, True])
def test_the_age_of_the_csi_and_the_speed_are_measured(is_late):
    loop = Loop(SMALL_OFDM, Bed(25, kmh=5, is_late=is_late), 15, users=2)
    loop.run()
    for status in loop.base.status(1), loop.users[1].status():
        assert status["csi_age"] == 1 + is_late
        assert status["doppler"] * 1.92e6 == pytest.approx(11.3, rel=0.3)


@pytest.mark.parametrize(("kmh", "lead", "told"), [(3, None, 1), (3, "auto", 0), (0, None, 0)])
def test_stale_csi_is_named_once(capfd, kmh, lead, told):
    loop = Loop(wideband_frame(pilot_repeats=2), Bed(20, kmh), 6, lead=lead)
    ser, status = loop.run()["ser"], loop.users[0].status()
    lines = [line for line in "".join(capfd.readouterr()).splitlines() if "user 0: " in line]
    assert ["the CSI is stale" in line for line in lines] == [True] * told
    assert (ser > 0.03) == (status["sinr_db"] < 16) == told


@pytest.mark.parametrize("frame", [Frame(32, 4), Frame(32, 16, modulation="qam")])
def test_the_sinr_does_not_count_slides(frame):
    loop = Loop(frame, Bed(10), 4)
    loop.run()
    status = loop.users[0].status()
    assert status["sinr_db"] > status["snr_db"] - 1.5


class Live:
    """Two users, in real time."""

    def __init__(self, frame, seconds_a_frame=0.12, **settings):
        self.top, self.base = gr.top_block(), onebitpsk.base_station(2, frame, **settings)
        rate = frame_samples(frame) / seconds_a_frame
        split, air = blocks.vector_to_streams(8, 2), onebitpsk.fading_channel(2, 16, 25)
        self.top.connect(self.base, blocks.throttle(8 * 16, rate), air, split)
        self.users = [onebitpsk.user_station(user, frame) for user in range(2)]
        self.reports, self.packets = Log(), Log()
        for user, station in enumerate(self.users):
            self.top.connect((split, user), station)
            self.top.msg_connect(station, "report", self.reports, "in")
            self.top.msg_connect(station, "out", self.packets, "in")
        self.top.msg_connect(self.reports, "out", self.base, "report")

    def __enter__(self):
        self.top.start()
        wait_until(lambda: self.base.status(0).get("served") and self.base.status(1)["served"])
        return self

    def __exit__(self, *_):
        self.top.stop()
        self.top.wait()

    def frames_for(self, packet):
        """From when the base station gets it, as user 0 counts them."""
        before, first = len(self.packets.messages), self.users[0].status()["frame"]
        post(self.base, "in0", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet))))
        wait_until(lambda: len(self.packets.messages) > before)
        assert bytes(pmt.to_python(pmt.cdr(self.packets.messages[-1]))) == packet
        return self.users[0].status()["frame"] - first


@pytest.mark.parametrize(
    ("frame", "order"), [(Frame(16, 4), None), (wideband_frame(16), None), (Frame(16, 4), "auto")]
)
def test_default_buffers_keep_the_csi_fresh_and_packets_quick(frame, order):
    with Live(frame, order=order) as live:
        delays, ages = [], []
        for index in range(5):
            delays.append(live.frames_for(bytes([index] * 20)))
            ages.append(live.users[0].status()["csi_age"])
            time.sleep(0.03 * index)
    assert np.median(delays) <= 4
    assert np.median(ages) <= 2


def test_a_user_who_starts_anew_does_not_count_earlier_packets_as_lost():
    loop, sink = Loop(SMALL, Bed(20), 120, users=1, code="1/2"), blocks.vector_sink_c()
    loop.top.connect(loop.channel, sink)
    sent = loop.run()["packets"][0]
    late = chain(
        source(np.array(sink.data())[60 * loop.period :]), onebitpsk.user_station(0, SMALL)
    )
    assert 0 < late.received_packets < sent
    assert late.lost_packets == 0


def test_motion_that_is_far_too_fast_is_named(capfd):
    assert Loop(SMALL_OFDM, Bed(20, kmh=400), 20, users=1).run()["packet_loss"] == 1
    log = "".join(capfd.readouterr())
    assert "the Doppler is more than 0.3" in log
    assert "none is precoded" not in log


def test_bad_reports_harm_nobody():
    def changed(report, **fields):
        header = pmt.to_python(pmt.car(report)) | fields
        return pmt.cons(pmt.to_pmt(header), pmt.init_c32vector(16, [1j] * 16))

    with Live(SMALL, 0.03) as live:
        old = next(own for own in live.reports.messages if pmt.to_python(own)[0]["user"] == 1)
        malformed = (
            pmt.PMT_T,
            changed(old, user=7),
            changed(old, sinr_db="high"),
            changed(old, taps=3),
        )
        restarted = changed(old, run=1, time=0, frame=60_000, code=99, sinr_db=-50.0)
        for message in (old, old, changed(old), *malformed, restarted):
            post(live.base, "report", message)
            live.frames_for(b"still here")
        wait_until(lambda: live.base.status(1)["sinr_db"] > 15)
        live.base.send(1, b"and here")
        wait_until(lambda: live.users[1].received_packets)
        assert live.base.rejected_reports == len(malformed)
        assert live.users[0].lost_packets == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"code": "7/8"}, "1/2"),
        ({"code": ["1/2"]}, "each of the 2 users"),
        ({"order": "best"}, "auto"),
        ({"order": [4]}, "each of the 2 users"),
        ({"order": [4, 6]}, "power of two"),
        ({"order": 2, "frame": Frame(16, 4, 300)}, "with BPSK that of this frame holds 300"),
        ({"order": "auto", "method": "iht-bf"}, "one order for all users"),
        ({"order": "auto", "method": "qmrt"}, "cannot share the power"),
        ({"scheduler": "round-robin"}, "proportional-fair"),
        ({"retries": -1}, "retries"),
        ({"lead": "soon"}, "lead"),
        ({"frame": Frame(16, 4, 32)}, "payload_length"),
    ],
)
def test_bad_settings_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        onebitpsk.base_station(2, **{"frame": SMALL} | arguments)


@pytest.mark.parametrize("kind", [onebitpsk.base_station, onebitpsk.frame_builder])
@pytest.mark.parametrize(("antennas", "grid"), [(32, Ofdm(256, 120, 16)), (128, Ofdm(64, 52, 16))])
def test_companions_default_payload_gets_one_warning_with_ofdm(kind, antennas, grid, capfd):
    def log_with(payload_length, grid):
        kind(2, Frame(antennas, 4, payload_length, ofdm=grid))
        return "".join(capfd.readouterr())

    (warning,) = log_with(2048, grid).splitlines()
    advised = int(re.search(r"Set it to (\d+)", warning)[1])
    assert Frame(antennas, 4, advised, ofdm=grid).overhead < 0.25
    assert log_with(advised, grid) == log_with(1200, grid) == log_with(2048, None) == ""
