import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk
from gnuradio.onebitpsk import csi_from_pmt, csi_to_pmt, precode

from flowgraphs import chain, csi_tag, data, finish, post, source, tag, tags_of, wait_until
from support import messages, rayleigh

H = rayleigh(0, 8, 3, 10)
SENT = messages(0, 8, 30_000, 3)
ROW_MAJOR = pmt.to_pmt(H[1].ravel())


def precoded(count, tags, **options):
    block = onebitpsk.precoder(3, 10, 8, **options)
    return block, chain(source(SENT[:count], tags), block, blocks.vector_sink_c(10))


def expected(count, offsets):
    which = np.searchsorted(offsets, np.arange(count), side="right") - 1
    return precode(H[which], SENT[:count], 8)


@pytest.mark.parametrize("batch_size", [None, 7])
@pytest.mark.parametrize(
    ("count", "offsets"),
    [(200, [0, 37]), (200, [0, 1, 2, 50, 51, 52, 199]), (9000, [0, 8765]), (50, [0, 20, 20])],
    ids=["mid-buffer", "neighbours", "long after the first call", "two on one item"],
)
def test_tag_takes_effect_on_its_own_item(count, offsets, batch_size):
    tags = [csi_tag(offset, H[index]) for index, offset in enumerate(offsets)]
    _, sink = precoded(count, tags, batch_size=batch_size)
    assert np.array_equal(data(sink, 10), expected(count, offsets))


GOOD = {
    "pdu": csi_to_pmt(H[1]),
    "pdu without a dict": pmt.cons(pmt.PMT_NIL, ROW_MAJOR),
    "pdu through python": pmt.to_pmt(pmt.to_python(csi_to_pmt(H[1]))),
    "named pair": pmt.cons(pmt.intern("csi"), ROW_MAJOR),
    "c32": pmt.to_pmt(H[1]),
    "c64": pmt.to_pmt(H[1].astype(complex)),
    "list of arrays": pmt.to_pmt(list(H[1])),
    "tuple of arrays": pmt.to_pmt(tuple(H[1])),
    "list of lists": pmt.to_pmt(H[1].tolist()),
    "linked list": pmt.list3(*map(pmt.to_pmt, H[1])),
    "pdu of rows": pmt.cons(pmt.car(csi_to_pmt(H[1])), pmt.to_pmt(list(H[1]))),
}
BAD = {
    "holds 20 values; 3 users x 10 antennas needs 30": csi_to_pmt(H[1, :2]),
    "is marked 10 users x 3 antennas": csi_to_pmt(H[1].T),
    "is marked 10 users": pmt.to_pmt(pmt.to_python(csi_to_pmt(H[1].T))),
    "holds 10 rows of 3 values": pmt.to_pmt(list(H[1].T)),
    "holds 0 values": pmt.make_c32vector(0, 0j),
    "holds NaN": csi_to_pmt(H[1] * np.nan),
    "holds NaN or infinity": pmt.to_pmt(H[1].astype(complex) * 1e100),
    "is all zero": csi_to_pmt(H[1] * 0),
    "is neither": pmt.intern("hello"),
    "is neither a": pmt.to_pmt(np.ones(240, np.uint8)),
    "is neither a complex": pmt.to_pmt({"users": 3}),
    "is neither a complex vector": pmt.PMT_NIL,
}


@pytest.mark.parametrize("form", GOOD)
def test_each_form_works_as_tag_and_as_message(form):
    assert np.array_equal(csi_from_pmt(GOOD[form], 3, 10), H[1])
    _, sink = precoded(40, [tag(0, "csi", GOOD[form])])
    assert np.array_equal(data(sink, 10), precode(H[1], SENT[:40], 8))
    block = onebitpsk.precoder(3, 10, 8)
    post(block, "csi", GOOD[form])
    assert chain(source(SENT[:40]), block, blocks.vector_sink_c(10)).data() == sink.data()


def test_written_form_is_a_pdu_that_pmt_itself_reads():
    header, values = pmt.to_python(csi_to_pmt(np.asfortranarray(H[0])))
    assert header == {"users": 3, "antennas": 10}
    assert np.array_equal(values, H[0].ravel())


@pytest.mark.parametrize("cause", BAD)
def test_bad_csi_is_logged_and_counted_and_the_last_matrix_stays(cause, capfd):
    block = onebitpsk.precoder(3, 10, 8)
    post(block, "csi", csi_to_pmt(H[0]))
    post(block, "csi", BAD[cause])
    sink = chain(source(SENT[:60], [tag(25, "csi", BAD[cause])]), block, blocks.vector_sink_c(10))
    assert np.array_equal(data(sink, 10), precode(H[0], SENT[:60], 8))
    assert (block.rejected_csi, block.error) == (2, None)
    log = "".join(capfd.readouterr())
    assert f"csi tag at item 25 {cause}" in log
    assert f"csi message {cause}" in log


@pytest.mark.parametrize("wait", [False, True])
def test_items_before_the_first_tag_are_muted_with_one_warning(wait, capfd):
    block, sink = precoded(100, [csi_tag(60, H[0])], batch_size=16, wait_for_csi=wait)
    assert not data(sink, 10)[:60].any()
    assert np.array_equal(data(sink, 10)[60:], precode(H[0], SENT[60:100], 8))
    assert block.muted_symbols == 60
    assert "".join(capfd.readouterr()).count("no CSI yet") == 1


def test_no_csi_at_all_gives_zeros():
    block, sink = precoded(5000, [])
    assert np.array_equal(data(sink, 10), np.zeros((5000, 10)))
    assert block.muted_symbols == 5000


def test_waiting_holds_the_stream_without_spinning_and_loses_nothing():
    top, block, sink = (
        gr.top_block(),
        onebitpsk.precoder(3, 10, 8, wait_for_csi=True),
        blocks.vector_sink_c(10),
    )
    calls, process = [], block._process
    block._process = lambda *streams: calls.append(1) or process(*streams)
    top.connect(source(SENT[:500]), block, sink)
    top.start()
    time.sleep(0.5)
    assert not sink.data()
    assert len(calls) < 300
    post(block, "csi", csi_to_pmt(H[0]))
    finish(top)
    assert np.array_equal(data(sink, 10), precode(H[0], SENT[:500], 8))


def test_a_flood_of_messages_is_drained_and_the_last_one_holds():
    top, block = gr.top_block(), onebitpsk.precoder(3, 10, 8)
    probe = blocks.probe_signal_vc(10)
    top.connect(source(SENT[:1], repeat=True), block, probe)
    top.start()
    stale = csi_to_pmt(H[0])
    for _ in range(100_000):
        post(block, "csi", stale)
    post(block, "csi", csi_to_pmt(H[1]))
    wait_until(lambda: np.array_equal(probe.level(), precode(H[1], SENT[0], 8)))
    assert block.nmsgs(pmt.intern("csi")) == 0
    top.stop()
    finish(top)


def test_other_tags_pass_once_on_the_same_item():
    tags = [tag(0, "tx_time", pmt.to_pmt((1, 0.5))), tag(2500, "packet_len", pmt.from_long(9))]
    stages = (
        onebitpsk.rayleigh_fading(3, 10),
        onebitpsk.precoder(3, 10, 8),
        onebitpsk.mu_miso_channel(3, 10, 9),
    )
    sink = chain(
        source(SENT[:3000], tags), *stages, onebitpsk.psk_detector(8, 3), blocks.vector_sink_b(3)
    )
    assert [(at, pmt.to_python(value)) for at, value in tags_of(sink, "tx_time")] == [(0, (1, 0.5))]
    assert [(at, pmt.to_python(value)) for at, value in tags_of(sink, "packet_len")] == [(2500, 9)]


def test_a_long_wait_for_csi_is_logged(capfd):
    top, log = gr.top_block(), []
    block = onebitpsk.precoder(3, 10, 8, wait_for_csi=True)
    top.connect(source(SENT), block, blocks.null_sink(80))
    top.start()
    wait_until(lambda: log.extend(capfd.readouterr()) or "holding the stream" in "".join(log))
    top.stop()
    finish(top)
    assert block.nitems_written(0) == 0
