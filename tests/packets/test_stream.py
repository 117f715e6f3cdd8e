from gnuradio.onebitpsk.packets.stream import Packer, Unpacker, _header, crc


def deliveries(packets, lost):
    packer, unpacker = Packer(), Unpacker()
    packer.queue.extend(packets)
    payloads = [(index, packer.take(512, True)) for index in range(150)]
    got = [
        (index, packet)
        for index, payload in payloads
        if index not in lost
        for _, packet in unpacker.packets(payload)
    ]
    return got, unpacker.lost


def test_a_packet_does_not_wait_for_the_lost_rest_of_a_long_one():
    assert deliveries([bytes(60_000), b"next"], range(1, 117)) == ([(117, b"next")], 1)
    assert deliveries([bytes(60_000)], range(1, 117)) == ([], 1)


def test_a_packet_within_a_packet_is_content():
    inner = _header(2, 1) + b"no"
    outer = inner + crc(inner) + bytes(2000)
    assert deliveries([outer], ()) == ([(3, outer)], 0)
