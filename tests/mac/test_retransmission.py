"""The two ends of selective repeat, over a link that loses payloads and mistreats reports."""

import numpy as np
import pytest
from gnuradio.onebitpsk.mac.packet_queue import PacketQueue
from gnuradio.onebitpsk.mac.reassembly import Reassembler
from gnuradio.onebitpsk.mac.retransmission import formats, sender
from gnuradio.onebitpsk.mac.retransmission.receiver import MAX_HELD_RUNS, ArqReceiver


class Link:
    """The blocks' sizes change from frame to frame, as with the MCS."""

    def __init__(self, seed=0, retries=3, loss=0.0, report_loss=0.0, max_delay=0, most_bytes=300):
        self.rng, self.retries = np.random.default_rng(seed), retries
        self.loss, self.report_loss, self.max_delay = loss, report_loss, max_delay
        self.most_bytes = most_bytes
        self.sent, self.packets = [], []
        self.restart_base()
        self.restart_user()

    def restart_base(self):
        self.queue, self.frame, self.reports = PacketQueue(10**6), 0, []
        self.sender = sender.ArqSender(self.queue, self.retries)
        self.has_heard = False

    def restart_user(self):
        self.receiver, self.reassembler = ArqReceiver(), Reassembler()

    def offer(self, count):
        for _ in range(count):
            content = self.rng.bytes(self.rng.integers(self.most_bytes))
            self.sent.append(len(self.sent).to_bytes(4, "big") + content)
            self.queue.enqueue(self.sent[-1])

    def run(self, frames):
        for _ in range(frames):
            self._report()
            sizes = [int(self.rng.integers(9, self.most_bytes))] * self.rng.integers(1, 4)
            for block in self.sender.next_blocks(sizes, self.frame, self.has_heard):
                assert len(block) == sizes[0]
                if self.has_heard and self.rng.random() >= self.loss:
                    for segment in self.receiver.add(block):
                        self.packets += [own.content for own in self.reassembler.add(*segment)]
            self.frame += 1

    def drain(self):
        while self.queue.queued_packets or not self.sender.is_empty:
            assert self.frame < 20_000
            self.run(1)

    def _report(self):
        """Reports may be lost, doubled and overtaken."""
        ack = formats.pack_acknowledgement(self.receiver.acknowledgement(0))
        for _ in range(2):
            if self.rng.random() >= self.report_loss:
                due = self.frame + self.rng.integers(self.max_delay + 1)
                self.reports.append((due, self.frame, ack))
        for due, frame, ack in self.reports:
            if due == self.frame:
                self.sender.on_acknowledgement(formats.parse_acknowledgement(ack), frame)
                self.has_heard = True
        self.reports = [report for report in self.reports if report[0] > self.frame]


@pytest.mark.parametrize(("report_loss", "max_delay"), [(0, 0), (0.9, 0), (0.3, 40)])
@pytest.mark.parametrize("seed", range(3))
def test_with_enough_retries_every_packet_comes_once_and_in_order(seed, report_loss, max_delay):
    link = Link(seed, 50, 0.3, report_loss, max_delay)
    link.offer(500)
    link.drain()
    assert link.packets == link.sent
    assert link.sender.failed_packets == link.sender.unacknowledged_packets == 0
    assert link.sender.resent_payloads > 50


def test_nothing_is_sent_again_unless_it_was_lost():
    link = Link(report_loss=0.8, max_delay=20)
    link.offer(300)
    link.drain()
    assert link.packets == link.sent
    assert link.sender.resent_payloads == 0


@pytest.mark.parametrize(("retries", "loss"), [(0, 0.1), (1, 0.3), (3, 0.6)])
def test_both_ends_count_exactly_the_packets_that_never_came(retries, loss):
    link = Link(retries=retries, loss=loss, report_loss=0.3, max_delay=2)
    link.offer(600)
    while link.queue.queued_packets:
        link.run(1)
        counted = link.sender.failed_packets + link.sender.unacknowledged_packets
        assert link.queue.sent_packets - counted <= len(link.packets) + 30  # some wait for a gap
    link.drain()
    assert link.packets == sorted(set(link.packets) & set(link.sent))
    missing = len(link.sent) - len(link.packets)
    assert 20 < missing == link.sender.failed_packets == link.reassembler.lost_packets
    assert (link.sender.resent_payloads == 0) == (retries == 0)


@pytest.mark.parametrize("retries", [0, 1, 3])
def test_a_lost_payload_is_sent_as_often_as_the_retries_say(retries):
    queue = PacketQueue(1)
    end, receiver = sender.ArqSender(queue, retries), ArqReceiver()
    queue.enqueue(b"never heard")
    copies = 0
    for frame in range(20):
        end.on_acknowledgement(receiver.acknowledgement(0), frame)
        copies += b"never heard" in end.next_blocks([100], frame, may_send=True)[0]
    assert (copies, end.failed_packets, end.unacknowledged_packets) == (retries + 1, 1, 0)


@pytest.mark.parametrize("end", ["base", "user"])
@pytest.mark.parametrize("seed", range(4))
def test_a_restart_costs_only_what_was_under_way_and_doubles_nothing(end, seed):
    link = Link(seed, 50, 0.2)
    for _ in range(6):
        link.offer(40)
        link.run(60 if end == "base" else 15)
        getattr(link, f"restart_{end}")()
    link.offer(40)
    link.drain()
    assert link.packets == sorted(set(link.packets))
    assert link.packets[-30:] == link.sent[-30:]
    if end == "user":
        assert len(link.sent) - len(link.packets) <= link.sender.failed_packets < 40


def test_the_offsets_wrap_and_the_longest_packets_pass():
    link = Link(retries=50, loss=0.1, most_bytes=65_530)
    link.offer(700)
    link.drain()
    assert sum(map(len, link.sent)) > 1.2 * formats.OFFSETS
    assert link.packets == link.sent


def test_without_reports_no_more_than_the_window_is_under_way():
    link = Link(most_bytes=65_530)
    link.offer(400)
    link.run(1)
    link.report_loss = 1
    link.run(250)
    assert link.queue.queued_packets > 200
    assert sum(map(len, link.sent[: link.queue.sent_packets])) < formats.WINDOW_BYTES
    link.report_loss = 0
    link.drain()
    assert link.packets == link.sent


def test_a_receiver_holds_no_more_than_its_limits_whatever_comes():
    rng, receiver = np.random.default_rng(0), ArqReceiver()
    for _ in range(3000):
        chunks = [formats.Chunk(int(rng.integers(1, 2**23)), b"abc") for _ in range(3)]
        assert receiver.add(formats.pack_block(0, chunks, 40)) == []
    assert len(receiver._runs) == MAX_HELD_RUNS
    assert receiver._runs[-1].end <= formats.WINDOW_BYTES
    assert receiver.add(formats.pack_block(0, [formats.Chunk(0, b"x")], 40))[0][0] == b"x"


def test_overlapping_chunks_give_each_byte_once():
    rng, receiver = np.random.default_rng(0), ArqReceiver()
    stream, got = rng.bytes(3000), b""
    while len(got) < len(stream):
        start = int(rng.integers(-30, len(stream)).clip(0))
        chunk = formats.Chunk(start, stream[start : start + rng.integers(1, 90)])
        got += b"".join(data for data, _ in receiver.add(formats.pack_block(0, [chunk], 100)))
    assert got == stream


def test_the_formats_are_the_documented_ones():
    block = formats.pack_block(0x010203, [formats.Chunk(2**24 + 5, b"hi")], 13)
    assert block.hex(" ") == "03 02 01 05 00 00 02 00 68 69 00 00 00"
    assert formats.parse_block(block) == (0x010203, [(5, b"hi")])
    ack = formats.Acknowledgement(0x0A0B0C0D, 2, 7, ((9, 0x100),))
    assert formats.pack_acknowledgement(ack).hex() == "0d0c0b0a0200070000090000000100"
    assert formats.parse_acknowledgement(formats.pack_acknowledgement(ack)) == ack


def test_random_blocks_and_acknowledgements_break_neither_end():
    rng, link = np.random.default_rng(0), Link(retries=50)
    refused = 0
    link.offer(3000)
    for _ in range(1500):
        link.run(1)
        for segment in link.receiver.add(rng.bytes(rng.integers(40))):
            link.reassembler.add(*segment)
        valid = formats.pack_acknowledgement(link.receiver.acknowledgement(0))
        damaged = valid[: rng.integers(len(valid) + 1)] + rng.bytes(3 * rng.integers(4))
        try:
            link.sender.on_acknowledgement(formats.parse_acknowledgement(damaged), link.frame)
        except ValueError:
            refused += 1
        assert link.sender.unacknowledged_packets >= 0
    assert 100 < refused < 1400
    link.drain()
    link.offer(20)
    link.drain()
    assert link.packets[-20:] == link.sent[-20:]
