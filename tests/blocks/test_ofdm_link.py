import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, fft, gr, onebitpsk

from flowgraphs import chain, data, post, run, source, tag, tags_of, wait_until
from support import messages, rayleigh

GRID = onebitpsk.Ofdm(64, 40, 6)
TAPS = rayleigh(0, 3, 4, 2, 16) / 2  # three channels of four taps
RESPONSE = np.fft.fft(TAPS, 64, axis=1)
BINS = np.r_[-20:0, 1:21]


def wide(offset, values, axis="tap", key="csi"):
    return tag(offset, key, onebitpsk.csi_to_pmt(values, axis))


def transmitted(sent, tags=(), **options):
    precoder = onebitpsk.precoder(2, 16, 4, ofdm=GRID, **options)
    return chain(source(sent, tags), precoder, blocks.vector_sink_c(16))


@pytest.mark.parametrize("batch_size", [None, 1, 150])
@pytest.mark.parametrize("form", ["taps", "occupied", "whole"])
def test_precoder_sends_precodes_symbols_after_their_prefixes(form, batch_size):
    sent = messages(0, 4, 5, 40, 2)
    channels = {"taps": TAPS, "occupied": RESPONSE[:, BINS], "whole": RESPONSE}[form]
    axis = "tap" if form == "taps" else "subcarrier"
    tags = [wide(0, channels[0], axis), wide(120, channels[1], axis), tag(95, "mark", pmt.PMT_T)]
    sink = transmitted(sent.reshape(-1, 2), tags, batch_size=batch_size)
    x = data(sink, 16).reshape(5, 70, 16)
    expected = [onebitpsk.precode(RESPONSE[t // 3, BINS], sent[t], 4, ofdm=GRID) for t in range(5)]
    if form == "taps":  # they give the response but for its last bits, which tip a few levels
        assert (x[:, 6:] == expected).mean() > 0.9
    else:
        assert np.array_equal(x[:, 6:], expected)
    assert np.array_equal(x[:, :6], x[:, 64:])
    assert [at for at, _ in tags_of(sink, "mark")] == [140]


def test_flat_csi_holds_on_every_subcarrier_and_wideband_csi_needs_a_grid(capfd):
    sent = messages(1, 4, 40, 2)
    x = data(transmitted(sent, [tag(0, "csi", pmt.to_pmt(TAPS[0, 0]))]), 16)
    assert np.array_equal(x[6:], onebitpsk.precode([TAPS[0, 0]] * 40, sent, 4, ofdm=GRID))
    flat = onebitpsk.precoder(2, 16, 4)
    chain(source(sent, [wide(0, TAPS[0])]), flat, blocks.null_sink(128))
    assert flat.rejected_csi == 1
    assert "needs an OFDM grid" in "".join(capfd.readouterr())


@pytest.mark.parametrize("way", ["message", "set_csi"])
def test_csi_from_outside_the_stream(way):
    top, sink, sent = gr.top_block(), blocks.vector_sink_c(16), messages(2, 4, 40, 2)
    precoder = onebitpsk.precoder(2, 16, 4, ofdm=GRID, wait_for_csi=True)
    top.connect(source(sent), precoder, sink)
    top.start()
    with pytest.raises(ValueError, match="7 subcarriers"):
        precoder.set_csi(RESPONSE[0, :7])
    if way == "message":
        post(precoder, "csi", onebitpsk.csi_to_pmt(RESPONSE[0], "subcarrier"))
    else:
        precoder.set_csi(RESPONSE[0, BINS])
    wait_until(sink.data)
    top.stop()
    top.wait()
    expected = onebitpsk.precode(RESPONSE[0, BINS].astype(np.complex64), sent, 4, ofdm=GRID)
    assert np.array_equal(data(sink, 16)[6:], expected)


@pytest.mark.parametrize("batch_size", [None, 2, 37])
def test_channel_convolves_across_calls_and_changes(batch_size):
    x, starts = rayleigh(3, 100, 16), [0, 30, 31, 100]
    channels = TAPS[0], TAPS[1, :2], TAPS[2, :1]
    tags = [wide(0, channels[0], key="channel"), wide(30, channels[1], key="channel")]
    tags.append(wide(31, channels[2][0], None, "channel"))
    expected = np.zeros((103, 2), complex)
    for taps, start, stop in zip(channels, starts, starts[1:], strict=False):
        for user, antenna in np.ndindex(2, 16):
            echoes = np.convolve(x[start:stop, antenna], taps[:, user, antenna]) / 32**0.5
            expected[start : start + len(echoes), user] += echoes
    channel = onebitpsk.mu_miso_channel(2, 16, np.inf, batch_size=batch_size)
    assert data(chain(source(x, tags), channel, blocks.vector_sink_c(2)), 2) == pytest.approx(
        expected[:100], abs=1e-5
    )


def link(grid, fading, symbols, batch_size=None):
    top, batch, qam = gr.top_block(), {"batch_size": batch_size}, {"modulation": "qam"}
    items, errors = (
        onebitpsk.psk_source(2, 16, symbols, **batch),
        onebitpsk.error_rate(2, 16, **qam),
    )
    top.connect(
        items,
        fading,
        onebitpsk.precoder(2, 16, 16, ofdm=grid, **qam, **batch),
        onebitpsk.mu_miso_channel(2, 16, 14, ofdm=grid, **batch),
        onebitpsk.ofdm_demodulator(grid, 2, **batch),
        onebitpsk.psk_detector(16, 2, **qam, **batch),
        (errors, 1),
    )
    top.connect(items, (errors, 0))
    run(top)
    assert errors.symbols == symbols
    return errors


def test_no_tail_is_lost_the_cuts_do_not_matter_and_a_short_prefix_shows():
    def errors(grid, batch_size=None):
        fading = onebitpsk.multipath_fading(2, 16, 7, 3, ofdm=grid, batch_size=batch_size)
        return link(grid, fading, 4001, batch_size).symbol_errors.sum()

    assert errors(GRID) == errors(GRID, 9) < 20
    assert errors(onebitpsk.Ofdm(64, 40, 0)) > 200


@pytest.mark.parametrize(
    ("stored", "axis"),
    [(TAPS, "tap"), (RESPONSE, "subcarrier"), (rayleigh(4, 3, 40, 2, 16), "subcarrier")],
)
@pytest.mark.filterwarnings("ignore:.*Name the order")
def test_replay_uses_a_wideband_axis_as_such(stored, axis):
    axes = f"realization,{axis},user,antenna"
    fading = onebitpsk.channel_replay(stored, 2, 16, 2, axes=axes, ofdm=GRID)
    assert link(GRID, fading, 2000).ser < 3e-3


@pytest.mark.parametrize(
    ("taps", "powers"),
    [(2, [0.5, 0.5]), ("2:decay_db=10", [1 / 1.1, 0.1 / 1.1]), ([3, 0, 1], [0.75, 0, 0.25])],
)
def test_fading_has_the_given_tap_powers(taps, powers):
    fading = onebitpsk.multipath_fading(8, 64, taps, 1, ofdm=GRID)
    found = tags_of(chain(source(messages(0, 2, 400, 8)), fading, blocks.vector_sink_b(8)), "csi")
    assert [at for at, _ in found] == list(range(0, 400, 40))
    channels = np.array([onebitpsk.csi_from_pmt(value, 8, 64) for _, value in found])
    assert (abs(channels) ** 2).mean(axis=(0, 2, 3)) == pytest.approx(powers, rel=0.05)


def test_stock_blocks_demodulate_the_same():
    samples = rayleigh(5, 700)
    ours = chain(source(samples), onebitpsk.ofdm_demodulator(GRID), blocks.vector_sink_c())
    stock = chain(
        source(samples),
        blocks.keep_m_in_n(8, 64, 70, 6),
        blocks.stream_to_vector(8, 64),
        fft.fft_vcc(64, True, [64**-0.5] * 64),
        blocks.vector_map(8, [64], [[[0, int(f % 64)] for f in GRID.subcarriers]]),
        blocks.vector_sink_c(40),
    )
    assert ours.data() == pytest.approx(stock.data(), abs=1e-5)
    assert len(ours.data()) == 400


@pytest.mark.parametrize("scrambled", [False, True])
def test_text_gets_a_warning_and_the_advice_works(capfd, scrambled):
    text, grid, qam = b"It is a truth. " * 100, onebitpsk.Ofdm(256, 120, 16), {"modulation": "qam"}
    scramblers = [[digital.additive_scrambler_bb(0x21, 0x7FFF, 14, 0, 8)] * scrambled for _ in "ab"]
    sink = chain(
        blocks.vector_source_b(list(text)),
        *scramblers[0],
        onebitpsk.bit_mapper(1, 16, "qam"),
        onebitpsk.multipath_fading(1, 16, 4, ofdm=grid),
        onebitpsk.precoder(1, 16, 16, ofdm=grid, **qam),
        onebitpsk.mu_miso_channel(1, 16, 30),
        onebitpsk.ofdm_demodulator(grid),
        onebitpsk.psk_detector(16, **qam),
        onebitpsk.bit_demapper(16, "qam"),
        *scramblers[1],
        blocks.vector_sink_b(),
    )
    assert (bytes(sink.data()) == text) == scrambled
    assert "".join(capfd.readouterr()).count("Scramble the data") == (not scrambled)


@pytest.mark.parametrize(("order", "kind"), [(2, "psk"), (8, "psk"), (16, "qam")])
def test_a_frame_carries_messages_that_are_far_from_random(order, kind):
    frame = onebitpsk.Frame(16, order, 400, modulation=kind, ofdm=GRID)
    sent = np.tile(np.uint8([5, 5, 5, 1]) % order, 200)[:, None]
    precoder = onebitpsk.precoder(1, 16, order, frame=frame)
    precoder.set_csi(TAPS[0, :, :1], "tap")
    tags = [wide(0, TAPS[0, :, :1], key="channel")]
    x = data(
        chain(source(sent), onebitpsk.frame_builder(1, frame), precoder, blocks.vector_sink_c(16)),
        16,
    )
    stages = onebitpsk.mu_miso_channel(1, 16, 30), onebitpsk.frame_receiver(0, frame)
    sink = chain(source(np.vstack([x, x[:9]]), tags), *stages, blocks.vector_sink_b())
    assert np.array_equal(data(sink), sent)


def through_frames(sent, tags, batch_size=None):
    frame = onebitpsk.Frame(16, 4, 200, ofdm=GRID)
    precoder = onebitpsk.precoder(1, 16, 4, frame=frame)
    precoder.set_csi(TAPS[0, 0, :1])
    builder = onebitpsk.frame_builder(1, frame, batch_size=batch_size)
    x = data(chain(source(sent, tags), builder, precoder, blocks.vector_sink_c(16)), 16)
    samples = np.append(x @ TAPS[0, 0, 0], np.zeros(20))
    sink = chain(source(samples), onebitpsk.frame_receiver(0, frame), blocks.vector_sink_b())
    return data(sink), precoder


@pytest.mark.parametrize("batch_size", [None, 1])
@pytest.mark.parametrize("value", [pmt.PMT_T, pmt.PMT_F])
def test_an_end_of_burst_in_mid_stream_does_not_shift_a_frame(value, batch_size):
    sent, last = messages(6, 4, 610, 1), tag(609, "tx_eob", pmt.PMT_T)
    got, precoder = through_frames(sent, [tag(213, "tx_eob", value), last], batch_size)
    assert np.array_equal(got, np.r_[sent, np.zeros((30, 1))])
    assert precoder.unsent_items == 0


def test_a_false_end_of_burst_pads_nothing():
    sent, csi = messages(7, 4, 80, 2), wide(0, TAPS[0])
    plain, tagged = (
        transmitted(sent, tags) for tags in ([csi], [csi, tag(9, "tx_eob", pmt.PMT_F)])
    )
    assert tagged.data() == plain.data()


@pytest.mark.parametrize(("count", "left"), [(7, 7), (239, 39), (240, 0)])
def test_a_tail_that_stays_behind_is_counted_and_named(capfd, count, left):
    sent, plain = messages(8, 4, count, 1), onebitpsk.precoder(1, 16, 4, ofdm=GRID)
    chain(source(sent, [wide(0, TAPS[0, :, :1])]), plain, blocks.null_sink(128))
    got, framed = through_frames(sent, [])
    assert (plain.unsent_items, framed.unsent_items, len(got)) == (left, left, count - left)
    assert "".join(capfd.readouterr()).count(f"last {left} items were not sent") == 2 * bool(left)
