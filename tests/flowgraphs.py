"""Builds and runs real flowgraphs, under a time limit."""

import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, onebitpsk

LIMIT = 60


def tag(offset, key, value):
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F}
    )


def csi_tag(offset, channel, key="csi"):
    return tag(offset, key, onebitpsk.csi_to_pmt(channel))


def source(items, tags=(), repeat=False):
    kind = blocks.vector_source_c if np.iscomplexobj(items) else blocks.vector_source_b
    return kind(items.ravel().tolist(), repeat, items[0].size, list(tags))


def data(sink, width=1):
    return np.array(sink.data()).reshape(-1, width)


def tags_of(sink, key):
    return [(t.offset, t.value) for t in sink.tags() if str(t.key) == key]


def stored(log):
    """What a message_debug has stored, as Python values."""
    return [pmt.to_python(log.get_message(i)) for i in range(log.num_messages())]


def finish(top):
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(LIMIT)
    hung = waiter.is_alive()
    top.stop()
    assert not hung, "the flowgraph did not end"
    top.wait()


def run(top):
    top.start()
    finish(top)


def chain(*stages):
    """Connect the stages in a row and run them. Returns the last."""
    top = gr.top_block()
    top.connect(*stages)
    run(top)
    return stages[-1]


def wait_until(condition):
    deadline = time.monotonic() + LIMIT
    while not condition():
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.005)


def post(block, port, message):
    block.gateway.to_basic_block()._post(pmt.intern(port), message)


class Link:
    """The whole simulated link, with its blocks as attributes."""

    def __init__(
        self,
        users,
        antennas,
        order,
        snr_db,
        symbols,
        *,
        method="iht-bf",
        coherence=16,
        seed=0,
        batch_size=None,
    ):
        self.top, size, batch = gr.top_block(), (users, antennas), {"batch_size": batch_size}
        self.source = onebitpsk.psk_source(users, order, symbols, seed, **batch)
        self.fading = onebitpsk.rayleigh_fading(*size, coherence, seed=seed, **batch)
        self.precoder = onebitpsk.precoder(*size, order, method, **batch)
        self.channel = onebitpsk.mu_miso_channel(*size, snr_db, seed, **batch)
        self.errors = onebitpsk.error_rate(users, order, **batch)
        detector = onebitpsk.psk_detector(order, users, **batch)
        self.top.connect(
            self.source, self.fading, self.precoder, self.channel, detector, (self.errors, 1)
        )
        self.top.connect(self.source, (self.errors, 0))

    def tap(self, block, sink):
        self.top.connect(block, sink)
        return sink
