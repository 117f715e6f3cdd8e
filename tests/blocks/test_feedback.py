"""Reports over ZeroMQ, on loopback."""

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, onebitpsk

from flowgraphs import post, wait_until
from processes import free_address
from support import rayleigh

ROW = rayleigh(0, 32)
REPORT = pmt.cons(pmt.to_pmt({"user": 1, "noise": 0.5}), pmt.to_pmt(ROW))
OTHERS = [
    [1, 2.5, 1j, "a", None, True, (2**40, np.arange(3.0), np.ones(2, "u1"))],
    ROW.astype(complex),
]


def test_malformed_and_cut_off_messages_are_ignored_and_whole_ones_pass():
    address, whole = free_address(), [REPORT, *map(pmt.to_pmt, OTHERS)]
    top, source, store = gr.top_block(), onebitpsk.feedback_source(address), blocks.message_debug()
    top.msg_connect(source, "out", store, "store")
    good = pmt.serialize_str(REPORT)
    bad = [good[:size] for size in range(len(good))]
    bad += [b"\x08\xff\xff\xff\xff", b"\x07" * 10**6, b'{"user": 0}', ROW.tobytes(), good + b"\0"]
    top.start()
    try:
        with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
            socket.connect(address)
            for message in [*bad, *map(pmt.serialize_str, whole)]:
                socket.send(message)
            wait_until(lambda: store.num_messages() + source.rejected_messages == len(bad) + 3)
        with pytest.raises(ValueError, match="cannot be used"):
            onebitpsk.feedback_source(address)
    finally:
        top.stop()
        top.wait()
    assert [str(store.get_message(i)) for i in range(store.num_messages())] == list(map(str, whole))


def test_the_address_is_free_after_a_run_and_bound_again_for_the_next():
    address, tops = free_address(), []
    for _ in range(10):
        top, store = gr.top_block(), blocks.message_debug()
        top.msg_connect(onebitpsk.feedback_source(address), "out", store, "store")
        tops.append(top)
        top.start()
        top.stop()
        top.wait()
    top.start()
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.connect(address)
        socket.send(pmt.serialize_str(REPORT))
        wait_until(store.num_messages)
    top.stop()
    top.wait()
    assert str(store.get_message(0)) == str(REPORT)


def test_a_sink_that_nobody_hears_drops_and_stops():
    top, sink = gr.top_block(), onebitpsk.feedback_sink(free_address())
    top.msg_connect(blocks.message_strobe(REPORT, 100), "strobe", sink, "in")
    for _ in range(3000):
        post(sink, "in", REPORT)
    top.start()
    wait_until(lambda: sink.dropped_messages > 2000)
    top.stop()
    top.wait()
    assert sink.error is None
