"""One user's receiver, on recorded air."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk

from flowgraphs import chain, csi_tag, data, post, run, source, tag, tags_of
from support import is_legal, levels_used, messages, rayleigh, received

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
    assert all(header["user"] == 1 for header, _ in reports)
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
    published = [row for row in rows if len(row)]
    assert len(published) >= 5
    assert min(map(likeness, published)) > 0.99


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


@pytest.mark.parametrize("frames", [0.4, 3.7, 30])
def test_fill_gaps_is_lined_up_after_leading_noise(air, frames):
    noise = 0.05 * rayleigh(3, int(frames * LENGTH))
    assert np.array_equal(receive(np.append(noise, air), fill_gaps=True)[0], OWN)


@pytest.mark.parametrize("lost", [3, 300, 700])
@pytest.mark.parametrize("where", [100, 500, 800])
def test_fill_gaps_is_lined_up_after_lost_samples(air, where, lost):
    payload, _ = receive(np.delete(air, np.arange(lost) + LENGTH + where), fill_gaps=True)
    assert np.array_equal(payload[1000:], OWN[1000:])


def test_oversampled_output_does_not_depend_on_the_cuts(air):
    held = np.repeat(np.append(air, np.zeros(9)), 4) + 1.0 * rayleigh(4, 4 * len(air) + 36)
    late = np.convolve(held, [0.4, 0.6]) * np.exp(0.2j * np.arange(len(held) + 1)) + 1
    whole, cut = (receive(late, samples_per_symbol=4, batch_size=n)[0] for n in (None, 97))
    assert np.array_equal(whole, cut)
    assert 0 < (whole[:2200] != OWN).mean() < 0.05


def test_a_phase_jump_costs_at_most_the_rest_of_its_frame(air):
    air[2 * LENGTH + 500 :] *= np.exp(0.3j)
    air[3 * LENGTH + 700 :] *= 1j
    wrong = np.flatnonzero(receive(air)[0] != OWN)
    assert (wrong[wrong > 800] > 1280).all()
    assert wrong.max() == 1499


def test_status_and_tags_tell_what_the_receiver_sees(air):
    samples = np.append(np.zeros(77), air)
    top, receiver, log = gr.top_block(), onebitpsk.frame_receiver(1, FRAME), blocks.message_debug()
    sink = blocks.vector_sink_b()
    top.connect(
        source(9 * samples * np.exp(0.2j * np.pi * np.arange(len(samples)))), receiver, sink
    )
    top.msg_connect(receiver, "status", log, "store")
    run(top)
    first, *served = (pmt.to_python(log.get_message(i)) for i in range(log.num_messages()))
    assert (first["lock"], first["served"], len(served)) == (True, False, 4)
    power = np.mean(abs(air[2 * LENGTH - 500 : 2 * LENGTH]) ** 2)
    for index, status in enumerate(served, 1):
        assert (status["frame"], status["timing"]) == (index, 77 + index * LENGTH)
        assert status["carrier_offset"] == pytest.approx(0.1, abs=1e-4)
        assert status["snr_db"] == pytest.approx(10 * np.log10(power / 0.05**2), abs=1)
        assert 0.01 < status["evm"] < 0.2
    assert [at for at, _ in tags_of(sink, "payload_start")] == list(range(0, 2200, 500))


@pytest.mark.parametrize(
    ("user", "change", "cause"),
    [
        (1, {"order": 4}, "sends 8-PSK"),
        (1, {"pilot_repeats": 2}, f"every {LENGTH} samples"),
        (0, {}, "none is precoded for this user"),
        (1, None, "no sync word"),
    ],
)
def test_mismatched_settings_are_named_once(capfd, air, user, change, cause):
    samples = (
        np.tile(air[LENGTH : 2 * LENGTH], 20) if change is not None else rayleigh(5, 20 * LENGTH)
    )
    receiver = onebitpsk.frame_receiver(user, replace(FRAME, **change or {}))
    chain(source(samples), receiver, blocks.null_sink(1))
    (line,) = "".join(capfd.readouterr()).splitlines()
    assert cause in line


@pytest.mark.parametrize("grid", [None, onebitpsk.Ofdm(32, 20, 4)])
@pytest.mark.parametrize(
    "options", [{"antenna_selection": False}, {"dac": "8-phase"}, {"method": "qzf"}]
)
def test_dacs_without_a_zero_get_none_in_any_frame(grid, options):
    frame = replace(FRAME, ofdm=grid)
    precoder = onebitpsk.precoder(2, 24, 8, frame=frame, **options)
    x = data(
        chain(source(SENT), onebitpsk.frame_builder(2, frame), precoder, blocks.vector_sink_c(24))
    )
    assert precoder.muted_symbols > 0
    assert is_legal(x, options.get("dac", "2-level"))


@pytest.mark.parametrize("pause", [5, 100, 240])
@pytest.mark.parametrize("where", [0, 300, 700], ids=["between", "pilots", "payload"])
def test_a_pause_of_the_transmitter_costs_at_most_its_frame(air, where, pause):
    samples = np.insert(air, 2 * LENGTH + where, 0.05 * rayleigh(6, pause))
    payload, rows = receive(samples, fill_gaps=True)
    assert len(rows) == 6
    assert np.array_equal(payload[1000:], OWN[1000:])
    assert where or np.array_equal(payload, OWN)


def test_gaps_between_frames_are_not_missed_frames_nor_the_frames_fault(capfd, air):
    frame = np.append(air[LENGTH : 2 * LENGTH], np.zeros(200))
    receiver = onebitpsk.frame_receiver(1, FRAME)
    sink = chain(source(np.tile(frame, 12)), receiver, blocks.vector_sink_b())
    assert (receiver.missed_frames, len(sink.data())) == (0, 12 * 500)
    (line,) = "".join(capfd.readouterr()).splitlines()
    assert "paused for 200 samples" in line


def test_swapped_parts_are_named_and_the_advice_works(capfd, air):
    swapped = 1j * np.tile(air[LENGTH : 2 * LENGTH], 12).conj()
    assert not len(receive(swapped)[0])
    assert "I and Q swapped" in "".join(capfd.readouterr())
    stages = blocks.conjugate_cc(), onebitpsk.frame_receiver(1, FRAME), blocks.vector_sink_b()
    assert np.array_equal(chain(source(swapped), *stages).data(), np.tile(OWN[:500], 12))


def test_starts_with_stream_fills_gaps_before_any_frame_is_found():
    noise = rayleigh(7, 6 * LENGTH)
    assert len(receive(noise, fill_gaps=True)[0]) == 0
    assert receive(noise, fill_gaps=True, starts_with_stream=True)[0].tolist() == [0] * 5 * 500
    with pytest.raises(ValueError, match="without fill_gaps"):
        onebitpsk.frame_receiver(1, FRAME, starts_with_stream=True)
