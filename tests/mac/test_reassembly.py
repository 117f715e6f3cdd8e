"""Packets through the segmenter and the reassembler."""

import numpy as np
import pytest
from gnuradio.onebitpsk.mac.packet_format import Packet, idle_record, packet_record
from gnuradio.onebitpsk.mac.packet_queue import PacketQueue
from gnuradio.onebitpsk.mac.reassembly import Continuity, Reassembler
from gnuradio.onebitpsk.mac.segmentation import Segmenter


def segments(packets, size, count):
    segmenter = Segmenter(PacketQueue(len(packets)))
    assert all(segmenter.queue.enqueue(packet) for packet in packets)
    return [segmenter.next_segment(size, may_dequeue=True) for _ in range(count)]


def deliveries(packets, lost):
    """Each packet that comes, with the segment that completes it; and the count of lost ones."""
    reassembler = Reassembler()
    got = [
        (index, packet.content)
        for index, segment in enumerate(segments(packets, 512, 150))
        if index not in lost
        for packet in reassembler.add(segment, Continuity.UNKNOWN)
    ]
    return got, reassembler.lost_packets


def test_a_packet_does_not_wait_for_the_lost_rest_of_a_long_one():
    assert deliveries([bytes(60_000), b"next"], range(1, 117)) == ([(117, b"next")], 1)
    assert deliveries([bytes(60_000)], range(1, 117)) == ([], 1)


def test_a_packet_within_a_packet_is_content():
    outer = packet_record(Packet(1, b"no")) + bytes(2000)
    assert deliveries([outer], ()) == ([(3, outer)], 0)


@pytest.mark.parametrize("size", [1, 8, 9, 100, 5000])
def test_any_segment_size_carries_every_packet(size):
    rng = np.random.default_rng(size)
    packets = [rng.bytes(length) for length in (0, 1, 300, 9, 0, 1500)]
    reassembler, got = Reassembler(), []
    for segment in segments(packets, size, 2000 // size + 1):
        assert len(segment) == size
        got += reassembler.add(segment, Continuity.CONTIGUOUS)
    assert got == list(enumerate(packets))
    assert (reassembler.received_packets, reassembler.lost_packets) == (6, 0)


def test_a_wrong_byte_anywhere_costs_one_packet_which_is_counted():
    packets = [bytes([index]) * 20 for index in range(3)]
    (clean,) = segments(packets, 150, 1)
    for place in range(3 * 33):
        damaged, reassembler = bytearray(clean), Reassembler()
        damaged[place] ^= 0x10
        got = reassembler.add(bytes(damaged), Continuity.GAP)
        assert got == [packet for packet in enumerate(packets) if packet[0] != place // 33]
        assert reassembler.lost_packets == 1


def test_one_idle_record_is_no_proof_of_a_loss_but_two_are():
    reassembler = Reassembler()
    reassembler.add(idle_record(7), Continuity.GAP)
    assert reassembler.lost_packets == 0
    reassembler.add(idle_record(7), Continuity.CONTIGUOUS)
    assert reassembler.lost_packets == 7


def test_after_a_restart_of_the_sender_only_its_new_packets_can_be_lost():
    reassembler = Reassembler()
    for sequence in (0, 1, 2, 3, 4, 2):
        reassembler.add(packet_record(Packet(sequence, b"x")), Continuity.GAP)
    assert (reassembler.received_packets, reassembler.lost_packets) == (6, 2)


def test_the_queue_is_bounded_and_waits_while_it_may_not_be_taken_from():
    segmenter = Segmenter(PacketQueue(2))
    assert [segmenter.queue.enqueue(bytes(37)) for _ in range(3)] == [True, True, False]
    assert segmenter.next_segment(18, may_dequeue=False) == 2 * idle_record(0)
    assert (segmenter.queue.queued_packets, segmenter.queue.sent_packets) == (2, 0)
    segmenter.next_segment(400, may_dequeue=True)
    assert (segmenter.queue.queued_packets, segmenter.queue.sent_packets, segmenter.load) == (
        0,
        2,
        0.25,
    )
