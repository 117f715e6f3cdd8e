"""Blocks inside hierarchical blocks live, fail and go as they do in a flat graph."""

import gc
import sys
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr, onebitpsk

from flowgraphs import data, run, source, wait_until
from processes import execute
from support import ROOT, rayleigh

pytestmark = pytest.mark.slow

every_nesting = pytest.mark.parametrize(
    ("depth", "inside_out"), [(1, True), (3, True), (1, False), (3, False)]
)


def nested(top, messages, sink, depth, inside_out, strobe=None):
    """messages -> fading -> precoder -> sink. Returns the outermost shell and the precoder."""
    precoder = onebitpsk.precoder(2, 6, 4)
    signatures = gr.io_signature(1, 1, 2), gr.io_signature(1, 1, 48)
    shells = [gr.hier_block2("shell", *signatures) for _ in range(depth)]
    steps = [(shells[0], (shells[0], onebitpsk.rayleigh_fading(2, 6), precoder, shells[0]))]
    steps += [(b, (b, a, b)) for a, b in zip(shells, shells[1:], strict=False)]  # noqa: RUF007
    steps.append((top, (messages, shells[-1], sink)))
    for graph, stages in steps if inside_out else reversed(steps):
        graph.connect(*stages)
    if strobe:
        top.msg_connect(strobe, "strobe", blocks.message_debug(), "store")
    return shells[-1], weakref.ref(precoder)


@every_nesting
def test_blocks_live_as_long_as_a_graph_can_use_them_and_no_longer(depth, inside_out):
    top, sink = gr.top_block(), blocks.vector_sink_c(6)
    shell, precoder = nested(top, onebitpsk.psk_source(2, 4, 123), sink, depth, inside_out)
    gc.collect()
    run(top)
    top = gr.top_block()  # the shell outlives its first flowgraph, and serves a second
    gc.collect()
    top.connect(onebitpsk.psk_source(2, 4, 100), shell, sink)
    del shell
    gc.collect()
    run(top)
    assert len(data(sink, 6)) == 223
    del top
    wait_until(lambda: gc.collect() is not None and precoder() is None)


@every_nesting
def test_failure_ends_a_flowgraph_with_a_message_source(depth, inside_out):
    top, strobe = gr.top_block(), blocks.message_strobe(onebitpsk.csi_to_pmt(rayleigh(0, 2, 6)), 50)
    bad = source(np.array([[0, 1], [2, 9]], np.uint8), repeat=True)
    precoder = nested(top, bad, blocks.null_sink(48), depth, inside_out, strobe)[1]
    run(top)
    assert "message 9" in str(precoder().error)


def test_many_nested_flowgraphs_keep_no_segments():
    program = """
import gc
from gnuradio import blocks, gr, onebitpsk
from test_hierarchy import nested

for run in range(60):
    top = gr.top_block()
    nested(top, onebitpsk.psk_source(2, 4, 99), blocks.null_sink(48), 2, run % 4)
    top.start()
    top.stop()
    top.wait()
    del top
    gc.collect()
print(sum("SYSV" in row for row in open("/proc/self/maps")))"""
    program = f"import sys; sys.path += ['{ROOT}/tests', '{ROOT}/tests/blocks']{program}"
    assert int(execute(sys.executable, "-c", program).stdout) <= 12
