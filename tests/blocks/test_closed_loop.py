import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk

from flowgraphs import chain, data, finish, post, run, source, wait_until
from support import messages, rayleigh

H = rayleigh(0, 3, 4)


def report(user, row):
    return pmt.cons(pmt.to_pmt({"user": user}), pmt.to_pmt(row))


def collect(*reports):
    top, collector, log = gr.top_block(), onebitpsk.csi_collector(3, 4), blocks.message_debug()
    top.msg_connect(collector, "csi", log, "store")
    top.start()
    for message in reports:
        post(collector, "report", message)
    wait_until(lambda: collector.nmsgs(pmt.intern("report")) == 0)
    post(collector, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    finish(top)
    return collector, [
        onebitpsk.csi_from_pmt(log.get_message(i), 3, 4) for i in range(log.num_messages())
    ]


def test_collector_publishes_when_all_have_reported_and_ignores_bad_reports():
    bad = [
        report(3, H[0]),
        report(0, H[0, :2]),
        report(0, H[0] * np.nan),
        pmt.intern("x"),
        pmt.to_pmt(H[0]),
    ]
    collector, published = collect(report(2, H[2]), report(0, H[0]), *bad, report(1, H[1]))
    assert np.array_equal(published, [H])
    assert collector.rejected_reports == 5


def test_collector_goes_on_without_a_silent_user_and_takes_it_back():
    pair = [report(0, H[0]), report(1, H[1])]
    _, published = collect(*pair, pair[0], *pair, report(2, H[2]), *pair)
    without = H * np.float32([[1], [1], [0]])
    assert np.array_equal(published, [without, without, H])


def loop(sent, listening, timeout):
    frame, top = onebitpsk.Frame(32, 4, 256), gr.top_block()
    precoder = onebitpsk.precoder(3, 32, 4, frame=frame, wait_for_csi=True, csi_timeout=timeout)
    collector, split, items = (
        onebitpsk.csi_collector(3, 32),
        blocks.vector_to_streams(8, 3),
        source(sent),
    )
    fading = onebitpsk.rayleigh_fading(3, 32, frame.length, csi_error=1, correlation=0.999)
    top.connect(
        items,
        onebitpsk.frame_builder(3, frame),
        fading,
        precoder,
        onebitpsk.mu_miso_channel(3, 32, 25),
        split,
    )
    top.msg_connect(collector, "csi", precoder, "csi")
    sinks = [blocks.vector_sink_b() for _ in range(listening)]
    for user, sink in enumerate(sinks):
        receiver = onebitpsk.frame_receiver(user, frame, fill_gaps=True)
        top.connect((split, user), receiver, sink)
        top.msg_connect(receiver, "report", collector, "report")
    for user in range(listening, 3):
        top.connect((split, user), blocks.null_sink(8))
    return top, items, sinks


def test_loop_needs_no_help_from_the_tags_and_can_be_restarted():
    sent = messages(0, 4, 3000, 3)
    top, items, sinks = loop(sent, 3, 30)
    for _ in range(3):
        run(top)
        assert np.array_equal(np.hstack([data(sink) for sink in sinks]), sent)
        items.rewind()
        for sink in sinks:
            sink.reset()


def test_missing_user_does_not_stall_or_harm_the_rest(capfd):
    sent = messages(1, 4, 256 * 120, 3)
    top, _, sinks = loop(sent, 2, 2)
    run(top)
    assert np.array_equal(
        np.hstack([data(sink) for sink in sinks])[-256 * 90 :], sent[-256 * 90 :, :2]
    )
    assert "".join(capfd.readouterr()).count("going on without") == 1


def test_collector_evens_out_the_receivers_gains_and_joins_taps():
    def noisy(user, row, gain, **more):
        header = pmt.to_pmt({"user": user, "noise": gain**2, **more})
        return pmt.cons(header, pmt.to_pmt(np.ravel(row * np.float32(gain))))

    _, (matrix,) = collect(noisy(0, H[0], 100.0), noisy(1, H[1], 1.0), noisy(2, H[2], 1.0))
    assert matrix == pytest.approx(H, rel=1e-5)
    _, (taps,) = collect(*(noisy(k, np.stack([H[k], 2 * H[k]]), 1.0, taps=2) for k in range(3)))
    assert np.array_equal(taps, [H, 2 * H])


def test_a_user_who_is_given_up_is_named_once(capfd):
    precoder = onebitpsk.precoder(3, 4, 4, "relax-descent", batch_size=10)
    precoder.set_csi(H[[0, 1, 0]])
    chain(source(messages(0, 4, 100, 3)), precoder, blocks.null_sink(32))
    assert "".join(capfd.readouterr()).count("user 2 is not served") == 1
