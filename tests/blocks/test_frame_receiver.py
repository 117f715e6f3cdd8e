"""One user's receiver, on recorded air."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk

from flowgraphs import chain, csi_tag, data, post, run, source, tag, tags_of
from support import levels_used, messages, rayleigh, received

FRAME = onebitpsk.Frame(24, 8, 500)
H, SENT, LENGTH = rayleigh(0, 2, 24), messages(0, 8, 2200, 2), FRAME.length
OWN = SENT[:, 1]


@pytest.fixture(scope="module")
def transmitted():
    precoder = onebitpsk.precoder(2, 24, 8, "relax-descent", frame=FRAME)
    post(precoder, "csi", onebitpsk.csi_to_pmt(H))
    tags = [tag(503, "mark", pmt.PMT_T), csi_tag(7, -H)]  # a framing precoder must ignore CSI tags
    return chain(
        source(SENT, tags), onebitpsk.frame_builder(2, FRAME), precoder, blocks.vector_sink_c(24)
    )


@pytest.fixture
def air(transmitted):
    clean = received(H, data(transmitted, 24))[:, 1]
    return clean + 0.05 * rayleigh(1, len(clean))


def receive(samples, **options):
    top, receiver = gr.top_block(), onebitpsk.frame_receiver(1, FRAME, **options)
    sink, symbols, log = blocks.vector_sink_b(), blocks.vector_sink_c(), blocks.message_debug()
    top.connect(source(samples), receiver, sink)
    top.connect((receiver, 1), symbols)
    top.msg_connect(receiver, "report", log, "store")
    run(top)
    assert receiver.error is None
    assert len(symbols.data()) == len(sink.data())
    reports = [pmt.to_python(log.get_message(i)) for i in range(log.num_messages())]
    assert all(header == {"user": 1} for header, _ in reports)
    return data(sink)[:, 0], [row for _, row in reports]


def likeness(row):
    return abs(np.vdot(row, H[1])) / np.linalg.norm(row) / np.linalg.norm(H[1])


def test_frames_are_legal_and_tags_stay_with_their_symbols(transmitted):
    assert levels_used(data(transmitted)) == {-1, 0, 1}
    assert [at for at, _ in tags_of(transmitted, "mark")] == [3 * LENGTH - 500 + 3]


@pytest.mark.parametrize(
    ("delay", "offset", "gain"), [(0, 0, 1), (77, 1e-3, 1e-4j), (240, -1e-2, -3e4)]
)
@pytest.mark.parametrize("batch_size", [None, 13])
def test_delay_offset_and_phase_are_corrected_up_to_the_last_symbol(
    air, delay, offset, gain, batch_size
):
    samples = np.append(np.zeros(delay), air)
    payload, rows = receive(
        gain * samples * np.exp(2j * np.pi * offset * np.arange(len(samples))),
        batch_size=batch_size,
    )
    assert np.array_equal(payload, OWN)
    assert len(rows) == 6
    assert min(map(likeness, rows)) > 0.998
    assert np.linalg.norm(rows[0]) == pytest.approx(abs(gain) * np.linalg.norm(H[1]), rel=0.03)


def test_oversampled_hold_with_a_drifting_clock(air):
    held = np.repeat(np.append(air, np.zeros(4)), 8)
    payload, _ = receive(
        held[(np.arange(len(held) - 16) * (1 + 5e-5)).astype(int) + 3], samples_per_symbol=8
    )
    assert np.array_equal(payload[:2200], OWN)


@pytest.mark.parametrize("start", [100, 300, LENGTH - 1])
def test_start_in_mid_frame_locks_at_the_next(air, start):
    payload, _ = receive(air[LENGTH + start :])
    assert np.array_equal(payload, OWN[500:])


@pytest.mark.parametrize("lost", [1, 5, 130])
@pytest.mark.parametrize(
    "where", [60, 300, 400, 700], ids=["sync", "pilots", "reference", "payload"]
)
def test_lost_samples_cost_one_frame_and_publish_no_wrong_row(air, where, lost):
    payload, rows = receive(np.delete(air, np.arange(lost) + 2 * LENGTH + where))
    assert np.array_equal(payload[:500], OWN[:500])
    assert np.array_equal(payload[-1200:], OWN[-1200:])
    assert all(likeness(row) > 0.99 for row in rows if len(row))


@pytest.mark.parametrize("filler", [0, np.nan])
def test_fill_gaps_keeps_the_output_aligned_and_reports_the_miss(air, filler):
    air[2 * LENGTH : 3 * LENGTH] = filler
    payload, rows = receive(air, fill_gaps=True)
    assert np.array_equal(payload, np.r_[OWN[:500], np.zeros(500), OWN[1000:]])
    assert [len(row) for row in rows] == [24, 24, 0, 24, 24, 24]


def test_noise_gives_no_frames():
    payload, rows = receive(rayleigh(2, 200 * LENGTH))
    assert len(payload) == 0
    assert [len(row) for row in rows] == [0] * 200
