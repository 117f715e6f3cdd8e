import hashlib
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, onebitpsk

from flowgraphs import chain, data, post, wait_until

pytestmark = pytest.mark.slow

SINGLE = onebitpsk.Frame(32, 16, 4000, modulation="qam")
WIDE = onebitpsk.Frame(32, 8, ofdm=onebitpsk.Ofdm(64, 40, 6))


def pdu(content):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(content), list(content)))


def contents(seed, count):
    rng = np.random.default_rng(seed)
    sizes = rng.choice([0, 1, 7, 20, 60, 3000], count, p=[0.1, 0.2, 0.3, 0.3, 0.098, 0.002])
    return [rng.bytes(size) for size in sizes]


class Loop:
    """Three users. User 0 loses the samples of `cut`, a start and a count."""

    def __init__(self, frame, cut=None, queue_size=10**4):
        top, split = gr.top_block(), blocks.vector_to_streams(8, 3)
        self.top, self.sender = top, onebitpsk.packet_sender(3, frame, queue_size)
        precoder = onebitpsk.precoder(
            3, 32, frame.order, "relax-descent", frame=frame, wait_for_csi=True
        )
        fading = onebitpsk.multipath_fading(
            3, 32, 3 if frame.ofdm else 1, 10**9, seed=1, ofdm=frame.ofdm
        )
        builder, channel = onebitpsk.frame_builder(3, frame), onebitpsk.mu_miso_channel(3, 32, 35)
        top.connect(self.sender, builder, fading, precoder, channel, split)
        collector = onebitpsk.csi_collector(3, 32)
        top.msg_connect(collector, "csi", precoder, "csi")
        top.msg_connect(collector, "csi", self.sender, "csi")
        self.users = [onebitpsk.packet_receiver(user, frame) for user in range(3)]
        self.stores = [blocks.message_debug() for _ in self.users]
        for user, unpacker in enumerate(self.users):
            receiver, samples = onebitpsk.frame_receiver(user, frame), (split, user)
            if cut and user == 0:
                parts, rest = (
                    blocks.stream_demux(8, [*cut, 10**9]),
                    blocks.stream_mux(8, [cut[0], 10**9]),
                )
                top.connect(samples, parts, rest)
                top.connect((parts, 1), blocks.null_sink(8))
                top.connect((parts, 2), (rest, 1))
                samples = rest
            top.connect(samples, receiver, unpacker)
            top.msg_connect(receiver, "report", collector, "report")
            top.msg_connect(unpacker, "out", self.stores[user], "store")

    def carry(self, packets):
        """They are all given before there is any CSI. Returns each user's, by sequence number."""
        for user, own in enumerate(packets):
            for content in own:
                post(self.sender, f"in{user}", pdu(content))
        self.top.start()
        try:
            pairs = list(zip(self.stores, self.users, packets, strict=True))
            wait_until(
                lambda: all(s.num_messages() + u.lost_packets == len(p) for s, u, p in pairs)
            )
        finally:
            self.top.stop()
            self.top.wait()
        pdus = [map(s.get_message, range(s.num_messages())) for s in self.stores]
        return [{h["sequence"]: bytes(d) for h, d in map(pmt.to_python, own)} for own in pdus]


@pytest.mark.parametrize(("frame", "count"), [(SINGLE, 10_000), (WIDE, 1000)])
def test_packets_arrive_byte_for_byte_beside_an_idle_user(frame, count):
    packets = [contents(0, count), [], contents(1, count)]
    assert Loop(frame).carry(packets) == [dict(enumerate(own)) for own in packets]


def test_after_a_cut_the_lost_are_counted_and_none_is_wrong():
    packets, loop = [contents(user, 5000) for user in range(3)], Loop(SINGLE, (200_000, 1500))
    got = loop.carry(packets)
    assert 0 < loop.users[0].lost_packets == 5000 - len(got[0]) < 500
    assert all(packets[0][sequence] == content for sequence, content in got[0].items())
    assert [len(own) for own in got[1:]] == [5000, 5000]


def test_without_csi_nothing_is_spent_and_the_queue_is_bounded(capfd):
    sender = onebitpsk.packet_sender(1, SINGLE, 5)
    for message in [*[pdu(b"x")] * 8, pmt.intern("no PDU"), pdu(bytes(65535))]:
        post(sender, "in", message)
    chain(sender, blocks.head(1, 10**5), blocks.null_sink(1))
    assert (sender.queued_packets, sender.sent_packets, sender.dropped_packets) == ([5], [0], [5])
    assert "no CSI for it" in "".join(capfd.readouterr())


def test_the_format_is_as_documented_and_its_crc_is_the_stock_one():
    frame = onebitpsk.Frame(2, 4, 144)
    sender = onebitpsk.packet_sender(1, frame)
    post(sender, "csi", onebitpsk.csi_to_pmt([[1, 1]]))
    post(sender, "in", pdu(b"hello"))
    stages = blocks.head(1, 288), onebitpsk.bit_demapper(4), blocks.vector_sink_b()
    whitened = data(chain(sender, *stages))[36:, 0].astype(np.uint8)
    payload = bytes(
        whitened ^ np.frombuffer(hashlib.shake_128(b"onebitpsk whitening 0").digest(36), "u1")
    )
    fields = b"\xa5\x05\0\0\0\0\0"
    packet = fields + zlib.crc32(fields).to_bytes(4, "little")[:2] + b"hello"
    tagged = (
        blocks.vector_source_b(list(packet)),
        blocks.stream_to_tagged_stream(1, 1, len(packet), "n"),
    )
    stock = chain(*tagged, digital.crc32_bb(False, "n"), blocks.vector_sink_b())
    assert payload[:18] == bytes(stock.data())
    assert payload[18:25] == b"\xa5\xff\xff\x01\0\0\0"
