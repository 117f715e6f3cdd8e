"""Starting, changing, failing, stopping and being collected."""

import gc
import sys
import threading
import time
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk
from gnuradio.onebitpsk import csi_to_pmt, precode
from gnuradio.onebitpsk.blocks.runtime.base import Block, Port
from gnuradio.onebitpsk.precoders.methods import METHODS
from threadpoolctl import threadpool_info, threadpool_limits

from flowgraphs import Link, chain, csi_tag, data, finish, run, source, wait_until
from processes import execute
from support import messages, rayleigh

pytestmark = pytest.mark.slow

H = rayleigh(0, 2, 6)


def test_message_out_of_range_ends_the_run_after_the_good_items():
    sent = messages(0, 4, 500, 2)
    sent[321, 1] = 200
    block = onebitpsk.precoder(2, 6, 4)
    sink = chain(source(sent, [csi_tag(0, H)]), block, blocks.vector_sink_c(6))
    assert "message 200 for user 1 at item 321 is out of range" in str(block.error)
    assert np.array_equal(data(sink, 6), precode(H, sent[:321], 4))


@pytest.mark.parametrize("where", ["_process", "_rewind", "_read"])
def test_exception_ends_even_a_flowgraph_with_a_message_source(where, capfd):
    def fail(*_):
        raise ZeroDivisionError("planted")

    link = Link(2, 6, 4, 10, 0)
    link.precoder._rewind()
    setattr(link.precoder._csi_inbox if where == "_read" else link.precoder, where, fail)
    link.top.msg_connect(blocks.message_strobe(csi_to_pmt(H), 20), "strobe", link.precoder, "csi")
    run(link.top)
    assert isinstance(link.precoder.error, ZeroDivisionError)
    assert "ZeroDivisionError: planted" in "".join(capfd.readouterr())


def test_many_failures_stop_a_flowgraph_once_and_spare_its_next_run():
    class Counting(gr.top_block):
        stops = 0

        def stop(self):
            self.stops += 1
            super().stop()

    top = Counting()
    senders = [onebitpsk.precoder(2, 6, 4) for _ in range(3)]
    sources = [source(np.full((9, 2), 200, np.uint8), repeat=True) for _ in senders]
    for origin, sender in zip(sources, senders, strict=True):
        top.connect(origin, sender, blocks.null_sink(48))
    for stops in (1, 2):
        top.start()
        wait_until(lambda stops=stops: top.stops >= stops)
        top.wait()
        time.sleep(0.2)
        assert top.stops == stops

    run(top)  # fails as well, and the next run begins before that has led to a stop
    for origin in sources:
        origin.set_data([0, 1])
    before = top.stops
    top.start()
    time.sleep(1.3)
    assert (top.stops, [sender.error for sender in senders]) == (before, [None] * 3)
    top.stop()
    finish(top)


def test_channel_without_its_tag_says_what_is_missing():
    block = onebitpsk.mu_miso_channel(2, 6, 10)
    chain(source(rayleigh(0, 9, 6)), block, blocks.null_sink(16))
    assert "fading block or channel_replay" in str(block.error)


@pytest.mark.parametrize("method", ["iht-bf", "relax-descent"])
def test_same_seed_gives_the_same_run_under_any_buffers(method):
    def outputs(seed, batch_size):
        link = Link(
            3, 17, 8, 12, 3001, method=method, coherence=37, seed=seed, batch_size=batch_size
        )
        x, y = (
            link.tap(link.precoder, blocks.vector_sink_c(17)),
            link.tap(link.channel, blocks.vector_sink_c(3)),
        )
        run(link.top)
        assert link.errors.symbols == 3001
        return data(x), data(y)

    x, y = outputs(1, None)
    for batch_size in (5, 100, 8192):
        other_x, other_y = outputs(1, batch_size)
        assert np.array_equal(other_x, x)
        assert np.array_equal(other_y, y)
    assert not np.array_equal(outputs(2, None)[0], x)


def test_each_run_replays_the_seed():
    link = Link(4, 128, 8, 5, 777)
    run(link.top)
    first = link.errors.symbol_errors
    for _ in range(4):
        run(link.top)
    assert link.errors.symbols == 5 * 777
    assert first.all()
    assert np.array_equal(link.errors.symbol_errors, 5 * first)


def test_batches_keep_their_size_from_run_to_run():
    top, block, sizes = gr.top_block(), onebitpsk.psk_source(128, 4, 2048), []
    process = block._process
    block._process = lambda out: sizes.append(len(out)) or process(out)
    top.connect(block, blocks.null_sink(128))
    for _ in range(4):
        sizes.clear()
        run(top)
        assert sizes[0] == 2048


def test_stop_and_restart_in_mid_stream_keeps_the_streams_aligned():
    link = Link(2, 32, 4, np.inf, 0, method="relax-descent")
    for cycle in range(1, 6):
        link.top.start()
        wait_until(lambda goal=link.errors.symbols + 1000 * cycle: link.errors.symbols > goal)
        link.top.stop()
        finish(link.top)
    assert link.errors.ser == 0


def test_lock_and_unlock_keep_the_streams_aligned():
    link = Link(2, 32, 4, np.inf, 0, method="relax-descent")
    link.top.start()
    for _ in range(3):
        link.top.lock()
        link.top.unlock()
        wait_until(lambda goal=link.errors.symbols + 5000: link.errors.symbols > goal)
    link.top.stop()
    finish(link.top)
    assert (link.errors.ser, link.precoder.muted_symbols) == (0, 0)


def test_snr_method_and_options_change_while_running():
    link = Link(4, 32, 8, np.inf, 0, method="qzf", batch_size=64)

    def settled_ser():
        wait_until(lambda goal=link.errors.symbols + 4000: link.errors.symbols > goal)
        link.errors.reset()
        wait_until(lambda: link.errors.symbols > 1000)
        return link.errors.ser

    link.top.start()
    assert settled_ser() > 0.02
    link.precoder.set_method("relax-descent", passes=3)
    assert settled_ser() == 0
    with pytest.raises(ValueError, match="cannot finish"):
        link.precoder.set_method("exhaustive")
    link.precoder.set_options(max_iterations=1, threshold=1000)
    assert settled_ser() == 0
    link.channel.set_snr_db(0)
    assert 0.2 < settled_ser() < 0.4
    link.precoder.set_method("iht")
    assert settled_ser() > 0.8
    link.top.stop()
    finish(link.top)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_in_the_block(method):
    sent = messages(1, 4, 20, 2)
    block = onebitpsk.precoder(2, 6, 4, method, 0.5, snr_db=10)
    sink = chain(source(sent, [csi_tag(0, H)]), block, blocks.vector_sink_c(6))
    assert data(sink, 6) == pytest.approx(0.5 * precode(H, sent, 4, method, snr_db=10), abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"iterations": 2}])
def test_a_baseline_does_not_take_the_iterations_of_relax_descent(options):
    sent = messages(1, 4, 20, 2)
    block = onebitpsk.precoder(2, 6, 4, "relax-descent", iterations=1)
    block.set_method("c2po", **options)
    block.set_options(iterations=0)  # as a saved flowgraph does
    sink = chain(source(sent, [csi_tag(0, H)]), block, blocks.vector_sink_c(6))
    assert np.array_equal(data(sink, 6), precode(H, sent, 4, "c2po", **options))


def test_the_block_says_when_a_search_runs_out_of_time(capfd):
    block = onebitpsk.precoder(8, 64, 4, "branch-and-bound", time_limit=0.001)
    block.set_csi(rayleigh(0, 8, 64))
    chain(source(messages(0, 4, 3, 8)), block, blocks.null_sink(8 * 64))
    assert "".join(capfd.readouterr()).count("reached its time limit") == 1


def test_blocks_go_when_their_flowgraph_does():
    link = Link(2, 6, 4, 10, 100)
    run(link.top)
    block = weakref.ref(link.precoder)
    del link
    wait_until(lambda: gc.collect() is not None and block() is None)
    assert block() is None


def test_blas_keeps_to_one_thread_only_while_blocks_run():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    link = Link(2, 6, 4, 10, 0)
    with threadpool_limits(2, "blas"):
        link.top.start()
        assert set(threads()) == {1}
        link.top.stop()
        finish(link.top)
        assert set(threads()) == {2}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: onebitpsk.psk_source(0, 4), "num_users.*1 to 512, got 0"),
        (lambda: onebitpsk.psk_source(2, 4, -1), "num_symbols"),
        (lambda: onebitpsk.rayleigh_fading(2, 5000), "num_antennas.*4096"),
        (lambda: onebitpsk.rayleigh_fading(2, 4, coherence=0), "coherence"),
        (lambda: onebitpsk.rayleigh_fading(2, 4, csi_error=2), "csi_error"),
        (lambda: onebitpsk.precoder(2, 4096, 4, batch_size=10**6), "batch_size.*1 to 4096"),
        (lambda: onebitpsk.precoder(2, 4, 4, frame=onebitpsk.Frame(8, 4)), "frame must be for 4"),
        (lambda: onebitpsk.precoder(2, 4, 4, amplitude=np.nan), "amplitude"),
        (lambda: onebitpsk.mu_miso_channel(2, 4, np.nan), "snr_db"),
        (lambda: onebitpsk.psk_detector(3), "order"),
        (lambda: onebitpsk.csi_from_pmt(pmt.make_c32vector(3, 1j), 2, 4), "holds 3 values"),
    ],
)
def test_bad_arguments_are_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_slider_takes_whole_floats_and_keeps_the_old_value_of_a_bad_one(capfd):
    sent, block = messages(1, 8, 50, 2), onebitpsk.precoder(2.0, 6.0, 8.0, batch_size=1e2)
    for value in (1.0, 2.5, -1):
        block.try_set("max_iterations", value)
    sink = chain(source(sent, [csi_tag(0, H)]), block, blocks.vector_sink_c(6))
    assert np.array_equal(data(sink, 6), precode(H, sent.astype(float), 8, max_iterations=1))
    assert "got 2.5. Keeping the previous max_iterations." in "".join(capfd.readouterr())


def test_tag_that_a_delay_has_moved_gets_advice_that_works():
    def error(*order):
        stages = onebitpsk.rayleigh_fading(2, 6), blocks.delay(2, 5)
        block = onebitpsk.mu_miso_channel(2, 6, 10)
        before = onebitpsk.psk_source(2, 4, 99), *(stages[i] for i in order)
        chain(*before, onebitpsk.precoder(2, 6, 4), block, blocks.null_sink(16))
        return block.error

    assert "a delay block moves tags, so put it before the fading" in str(error(0, 1))
    assert error(1, 0) is None


def test_blocks_run_and_log_where_gnu_radio_gives_them_no_logger():
    program = """
from gnuradio import blocks, gr, onebitpsk
from gnuradio.gr.gateway import gateway_block

plain = gateway_block.__getattr__
gateway_block.__getattr__ = lambda self, name: plain(self, name.replace("logger", "absent"))
top, sink = gr.top_block(), blocks.vector_sink_c(8)
top.connect(onebitpsk.psk_source(2, 4, 100), onebitpsk.precoder(2, 8, 4), sink)
top.run()
assert len(sink.data()) == 800"""
    result = execute(sys.executable, "-c", program)
    assert "no CSI yet" in result.stdout + result.stderr


def test_a_blocks_thread_keeps_its_python_state_from_call_to_call_and_frees_it():
    """A thread's local values live as long as that state."""
    local, counts, tokens = threading.local(), [], []

    class Counter(Block):
        def _process(self, items):
            if not hasattr(local, "calls"):
                local.calls = set()
                tokens.append(weakref.ref(local.calls))
            local.calls.add(self._position())
            counts.append(len(local.calls))
            return 1

    top = gr.top_block()
    top.connect(blocks.vector_source_b(range(5)), Counter([Port(np.uint8)]))
    run(top)
    assert counts == [1, 2, 3, 4, 5]
    wait_until(lambda: tokens[0]() is None)
