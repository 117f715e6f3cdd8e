import numpy as np
import pytest
from gnuradio import blocks, digital, gr, onebitpsk

from flowgraphs import chain, csi_tag, data, run, source, tags_of
from support import messages, qam_points, rayleigh

EVERY = [("psk", 2**bits) for bits in range(1, 9)] + [("qam", 4**bits) for bits in range(1, 5)]


def air(order, kind, snr_db, coherence=100, **options):
    return (
        onebitpsk.rayleigh_fading(2, 32, coherence),
        onebitpsk.precoder(2, 32, order, modulation=kind, **options),
        onebitpsk.mu_miso_channel(2, 32, snr_db),
    )


@pytest.mark.parametrize(("kind", "order"), EVERY)
def test_bytes_through_the_stock_decoder_have_the_counters_bit_errors(kind, order):
    bits, top = order.bit_length() - 1, gr.top_block()
    sent = messages(0, 256, 2, 840)
    mapper, errors = (
        onebitpsk.bit_mapper(2, order, kind),
        onebitpsk.error_rate(2, order, modulation=kind),
    )
    split, join = blocks.vector_to_streams(8, 2), blocks.streams_to_vector(1, 2)
    top.connect(mapper, *air(order, kind, 2 * bits - 6), split)
    top.connect(mapper, (errors, 0))
    top.connect(join, (errors, 1))
    ours, stock = ([blocks.vector_sink_b() for _ in sent] for _ in range(2))
    for user, own in enumerate(sent):
        detector = onebitpsk.psk_detector(order, modulation=kind, user=user)
        decoder = digital.constellation_decoder_cb(onebitpsk.constellation(order, kind))
        top.connect(source(own), (mapper, user))
        top.connect((split, user), detector, (join, user))
        top.connect(detector, onebitpsk.bit_demapper(order, kind), ours[user])
        packing = blocks.unpack_k_bits_bb(bits), blocks.pack_k_bits_bb(8)
        top.connect((detector, 1), decoder, *packing, stock[user])
    run(top)
    assert 0 < errors.ber < 0.45
    for sinks in (ours, stock):
        got = np.array([sink.data() for sink in sinks], np.uint8)
        assert np.unpackbits(got ^ sent, axis=1).sum(axis=1).tolist() == errors.bit_errors.tolist()


@pytest.mark.parametrize(("kind", "order"), EVERY)
def test_soft_decisions_have_the_signs_of_gray_bits(kind, order):
    bits, scale = order.bit_length() - 1, 0.8 if (kind, order) == ("qam", 256) else 1
    index, side = np.arange(order), round(order**0.5)
    points, labels = np.exp(2j * np.pi * index / order), index ^ index >> 1
    if kind == "qam":
        a, b = index % side, index // side
        points, labels = qam_points(index, order), (a ^ a >> 1) + side * (b ^ b >> 1)
    decoder = digital.constellation_soft_decoder_cf(
        onebitpsk.constellation(order, kind, scale=scale)
    )
    soft = data(chain(source(scale * points), decoder, blocks.vector_sink_f()), bits)
    assert np.isfinite(soft).all()
    assert np.array_equal((soft > 0) @ 2 ** np.arange(bits)[::-1], labels)


@pytest.mark.parametrize("method", ["relax-descent", "zf"])
@pytest.mark.parametrize(("coherence", "batch_size"), [(1, None), (100, None), (100, 7)])
def test_each_channel_gives_one_gain_whatever_the_batches(method, coherence, batch_size):
    sent, options = messages(1, 16, 350, 2), {"amplitude": 0.1, "batch_size": batch_size}
    stages = air(16, "qam", 60, coherence, method=method, **options)
    detector = onebitpsk.psk_detector(16, 2, modulation="qam", batch_size=batch_size)
    sink = chain(source(sent), *stages, detector, blocks.vector_sink_b(2))
    assert np.array_equal(data(sink, 2), sent)
    assert [at for at, _ in tags_of(sink, "gain")] == list(range(0, 350, coherence))


def test_a_detector_for_one_user_must_know_which():
    top, split = gr.top_block(), blocks.vector_to_streams(8, 2)
    detector = onebitpsk.psk_detector(16, modulation="qam")
    top.connect(
        source(messages(2, 16, 50, 2)), *air(16, "qam", 20), split, detector, blocks.null_sink(1)
    )
    top.connect((split, 1), blocks.null_sink(8))
    run(top)
    assert "set `user`" in str(detector.error)


def test_a_wrong_gain_is_not_silent(capfd):
    channel = rayleigh(3, 2, 32)
    tags = [csi_tag(0, channel), csi_tag(0, channel / 2, "channel")]
    detector = onebitpsk.psk_detector(16, 2, modulation="qam")
    stages = *air(16, "qam", 30)[1:], detector, blocks.null_sink(2)
    chain(source(messages(3, 16, 3000, 2), tags), *stages)
    assert "lacks the true channel's scale" in "".join(capfd.readouterr())


def test_packed_bytes_get_a_hint():
    precoder = onebitpsk.precoder(2, 4, 8)
    chain(source(messages(4, 256, 9, 2)), precoder, blocks.null_sink(32))
    assert "unpack them with bit_mapper" in str(precoder.error)
