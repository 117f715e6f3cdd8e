"""What happens to packets before the base station has sent them: none is lost in silence."""

import os
import re
import socket
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, network, onebitpsk, pdu
from gnuradio.onebitpsk.blocks.runtime import udp_buffers

from flowgraphs import chain, post, run, wait_until

FRAME = onebitpsk.Frame(8, 16, modulation="qam")
DATAGRAM = bytes(1316)
KERNEL_BYTES_PER_DATAGRAM = 2304


class Link:
    """Two users. Stock blocks cut the file `sent` into PDUs for user 0, and write `got`."""

    def __init__(self, folder, packets, **options):
        self.sent, self.got = folder / "sent", folder / "got"
        self.sent.write_bytes(np.random.default_rng(0).bytes(200 * packets))
        self.top = top = gr.top_block()
        self.base = onebitpsk.base_station(2, FRAME, "1/2", **options)
        split = blocks.vector_to_streams(8, 2)
        pace = [] if options.get("wait_for_csi") else [blocks.throttle(8 * 8, 1e5)]
        top.connect(self.base, *pace, onebitpsk.fading_channel(2, 8, 35, seed=1), split)
        self.users = [onebitpsk.user_station(user, FRAME) for user in range(2)]
        for user, station in enumerate(self.users):
            top.connect((split, user), station)
            top.msg_connect(station, "report", self.base, "report")

        cut = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
        tags = blocks.stream_to_tagged_stream(1, 1, 200, "length")
        top.connect(blocks.file_source(1, str(self.sent)), tags, cut)
        top.msg_connect(cut, "pdus", self.base, "in0")
        join = pdu.pdu_to_tagged_stream(gr.types.byte_t, "length")
        top.msg_connect(self.users[0], "out", join, "pdus")
        top.connect(join, blocks.file_sink(1, str(self.got)))


def log_of(capfd):
    return "".join(capfd.readouterr())


@pytest.mark.parametrize("wait_for_csi", [True, False])
def test_a_file_goes_in_and_comes_out_and_the_run_ends(wait_for_csi, tmp_path, capfd):
    link = Link(tmp_path, 20, wait_for_csi=wait_for_csi, end_when_idle=1)
    link.base.send(1, bytes(9000))  # it leaves its queue long before it is sent
    run(link.top)
    assert link.got.read_bytes() == link.sent.read_bytes()
    assert link.users[1].received_packets == 1
    assert "base_station" not in log_of(capfd)


def test_the_end_of_a_source_does_not_end_the_stream(tmp_path, capfd):
    link = Link(tmp_path, 10, wait_for_csi=True)
    link.top.start()
    try:
        wait_until(lambda: link.users[0].received_packets == 10)
        idle_from = link.base.status(0)["frame"]
        wait_until(lambda: link.base.status(0)["frame"] > idle_from + 55)
    finally:
        link.top.stop()
        link.top.wait()
    assert log_of(capfd).count("end_when_idle=2 would end it") == 1


@pytest.mark.parametrize("has_source", [False, True])
def test_users_that_end_do_not_leave_the_station_waiting_for_reports(has_source):
    top, user = gr.top_block(), onebitpsk.user_station(0, FRAME)
    base = onebitpsk.base_station(1, FRAME, wait_for_csi=True, csi_timeout=float("inf"))
    top.connect(base, onebitpsk.fading_channel(1, 8, 35), blocks.head(8, 5 * FRAME.length), user)
    top.msg_connect(user, "report", base, "report")
    if has_source:
        cut = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
        top.connect(
            blocks.vector_source_b([0] * 4), blocks.stream_to_tagged_stream(1, 1, 4, "length"), cut
        )
        top.msg_connect(cut, "pdus", base, "in0")
    run(top)
    assert user.found_frames == 5


def test_a_second_run_waits_for_reports_as_the_first_did(tmp_path):
    link = Link(tmp_path, 1, wait_for_csi=True, end_when_idle=1)
    for count in 1, 2:
        link.base.send(1, bytes(3000))
        run(link.top)
        assert link.users[1].received_packets == count
        assert link.base.status(1)["csi_age"] == 1


def test_an_idle_station_that_has_sent_nothing_goes_on():
    base = onebitpsk.base_station(1, FRAME, end_when_idle=1)
    chain(base, blocks.head(8 * 8, 10 * FRAME.length), blocks.null_sink(8 * 8))
    assert base.status(0)["frame"] >= 9


def test_a_burst_that_overflows_the_queue_is_told_to_enlarge_it(tmp_path, capfd):
    link = Link(tmp_path, 1, wait_for_csi=True, end_when_idle=2, queue_size=5)
    for _ in range(20):
        post(link.base, "in1", pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(200, 0)))
    run(link.top)
    assert (link.users[1].received_packets, link.base.dropped_packets[1]) == (5, 15)
    assert "needs a larger queue_size" in log_of(capfd)


def test_a_full_queue_logs_a_few_lines_for_each_user_and_cause_and_then_the_totals(capfd):
    base = onebitpsk.base_station(2, FRAME, queue_size=5)
    packet = pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(200, 0))
    for port, message, count in ("in0", packet, 505), ("in0", pmt.PMT_T, 1), ("in1", packet, 7):
        for _ in range(count):
            post(base, port, message)
    chain(base, blocks.head(8 * 8, 100), blocks.null_sink(8 * 8))
    log = log_of(capfd)
    assert log.count("for user 0: 5 are waiting") == 3
    assert log.count("(100 such so far)") == 1
    assert log.count("for user 0: it is no PDU") == log.count("for user 1: 5 are waiting") == 1
    assert "dropped in this run: 501 for user 0, 2 for user 1." in log


@pytest.mark.parametrize("kind", [onebitpsk.base_station, onebitpsk.packet_sender])
def test_the_advice_makes_a_pdu_and_a_stop_tells_what_is_left(kind, capfd):
    def run_with(message):
        block = kind(3, FRAME)
        for port in "in0", "in2", "in2":
            post(block, port, message)
        size = block.output_signature().sizeof_stream_item(0)
        chain(block, blocks.head(size, 100), blocks.null_sink(size))
        return block.dropped_packets, log_of(capfd)

    dropped, log = run_with(pmt.intern("TEST"))
    assert dropped == [1, 0, 2]
    assert "left unsent" not in log
    advice = re.search(r"`data` with (.*)\.", log)[1]
    dropped, log = run_with(eval(advice, {"pmt": pmt, "data": b"TEST"}))
    assert dropped == [0, 0, 0]
    assert "left unsent: 1 for user 0, 2 for user 2." in log


class UdpLink:
    """A stock Socket PDU on loopback, in front of a base station that only queues."""

    def __init__(self):
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self.address = probe.getsockname()
        self.top, self.base = gr.top_block(), onebitpsk.base_station(1, FRAME, queue_size=10**5)
        self.udp = network.socket_pdu("UDP_SERVER", "127.0.0.1", str(self.address[1]), 2000, False)
        self.top.connect(self.base, blocks.throttle(8 * 8, 1e5), blocks.null_sink(8 * 8))
        self.top.msg_connect(self.udp, "pdus", self.base, "in0")

    def __enter__(self):
        self.top.start()
        return self

    def __exit__(self, *_):
        self.top.stop()
        self.top.wait()

    def kernel_drops(self):
        rows = map(str.split, Path("/proc/net/udp").read_text().splitlines())
        return sum(int(row[-1]) for row in rows if row[1].endswith(f":{self.address[1]:04X}"))

    def burst(self, count):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for _ in range(count):
                sender.sendto(DATAGRAM, self.address)


def test_a_udp_burst_that_the_system_allows_is_queued_whole(capfd):
    allowed_bytes = 2 * int(Path("/proc/sys/net/core/rmem_max").read_text())
    count = min(int(0.9 * allowed_bytes / KERNEL_BYTES_PER_DATAGRAM), 2000)
    with UdpLink() as link:
        link.burst(count)
        wait_until(lambda: link.base.queued_packets == [count])
    assert "kernel" not in log_of(capfd)


def test_what_the_kernel_drops_is_logged_and_shorter_bursts_arrive(capfd, monkeypatch):
    """The log is read only after the run, as reading it meanwhile can lose a line."""
    monkeypatch.setattr(udp_buffers, "WANTED_BYTES", 0)  # as where the system allows no more
    sent = 0
    with UdpLink() as link:
        while not link.kernel_drops():
            assert sent < 50_000, "no burst overflowed the socket's buffer"
            link.burst(2000)
            sent += 2000
            wait_until(lambda sent=sent: link.base.queued_packets[0] + link.kernel_drops() == sent)
        queued = link.base.queued_packets[0]
        for index in range(1, 6):
            link.burst(20)
            wait_until(lambda index=index: link.base.queued_packets == [queued + 20 * index])
    log = log_of(capfd)
    assert f"dropped {sent - queued} datagrams so far at UDP port {link.address[1]}," in log
    assert "Send in shorter bursts" in log


@pytest.mark.parametrize("flowgraph", ["no Socket PDU", "Socket PDU", "Socket PDU with an alias"])
def test_a_programs_own_socket_keeps_its_mode_and_without_a_socket_pdu_its_buffer(flowgraph):
    link = UdpLink()
    if flowgraph == "no Socket PDU":
        link.top.msg_disconnect(link.udp, "pdus", link.base, "in0")
    elif flowgraph == "Socket PDU with an alias":
        link.udp.set_block_alias("packets")
        link.top.packets = link.udp  # as in Companion's programs
    with socket.socket(type=socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        default_bytes = own.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
        socket.setdefaulttimeout(30)
        try:
            with link:
                wait_until(lambda: link.base.status(0)["frame"] >= 0)
        finally:
            socket.setdefaulttimeout(None)
        assert os.get_blocking(own.fileno())
        is_enlarged = own.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) > default_bytes
    assert is_enlarged == (flowgraph != "no Socket PDU")
