"""The simulation blocks, one by one and together."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk

from flowgraphs import Link, chain, csi_tag, data, run, source, tags_of
from support import messages, rayleigh, received


def tagged(block, count, size):
    """The offsets, and the matrices of the tags `channel` and `csi`."""
    sent = messages(0, 4, count, size[0])
    sink = chain(source(sent), block, blocks.vector_sink_b(size[0]))
    assert np.array_equal(data(sink, size[0]), sent)
    truth, csi = tags_of(sink, "channel"), tags_of(sink, "csi")
    assert [at for at, _ in truth] == [at for at, _ in csi]
    return [at for at, _ in truth], *(
        np.array([onebitpsk.csi_from_pmt(value, *size) for _, value in tags])
        for tags in (truth, csi)
    )


def test_source_is_uniform_and_exactly_as_long_as_asked():
    sent = data(chain(onebitpsk.psk_source(3, 8, 10_001), blocks.vector_sink_b(3)), 3)
    assert len(sent) == 10_001
    assert np.bincount(sent.ravel()) / sent.size == pytest.approx(np.full(8, 1 / 8), abs=0.01)


def test_fading_has_the_stated_statistics():
    offsets, truth, csi = tagged(onebitpsk.rayleigh_fading(4, 16, 5, 0.19, 0.8), 4998, (4, 16))
    assert offsets == list(range(0, 4998, 5))
    for a, b, correlation in [
        (truth, truth, 1),
        (csi, csi, 1),
        (truth, csi, 0.9),
        (truth[1:], truth[:-1], 0.8),
    ]:
        assert np.mean(a * b.conj()) == pytest.approx(correlation, abs=0.03)


@pytest.mark.parametrize("normalize", [True, False])
def test_replay_starts_over_and_scales_each_realisation(tmp_path, normalize):
    stored = rayleigh(0, 3, 2, 5) * np.float32([[[1e-4]], [[1]], [[3e4]]])
    np.savez(tmp_path / "h.npz", down=stored.T, up=stored)
    block = onebitpsk.channel_replay(
        tmp_path / "h.npz", 2, 5, 10, normalize, variable="down", axes="antenna,user,realization"
    )
    offsets, truth, csi = tagged(block, 45, (2, 5))
    scale = np.sqrt(np.mean(np.abs(stored) ** 2, axis=(1, 2), keepdims=True)) if normalize else 1
    assert offsets == [0, 10, 20, 30, 40]
    assert truth == pytest.approx((stored / scale)[[0, 1, 2, 0, 1]], rel=1e-5)
    assert np.array_equal(csi, truth)


@pytest.mark.parametrize("snr_db", [np.inf, 7])
def test_channel_applies_the_true_matrix_and_adds_noise_of_the_stated_power(snr_db):
    x, h = rayleigh(1, 20_000, 6), rayleigh(2, 3, 2, 6)
    tags = [csi_tag(0, h[0], "channel"), csi_tag(0, h[2]), csi_tag(777, h[1], "channel")]
    y = data(
        chain(source(x, tags), onebitpsk.mu_miso_channel(2, 6, snr_db), blocks.vector_sink_c(2)), 2
    )
    noise = y - received(h[(np.arange(20_000) >= 777).astype(int)], x)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(10 ** (-snr_db / 10), rel=0.03, abs=1e-10)


def test_noise_and_fading_from_one_seed_are_independent():
    _, truth, _ = tagged(onebitpsk.rayleigh_fading(1, 2000, seed=5), 1, (1, 2000))
    silence = source(np.zeros((2000, 1), complex), [csi_tag(0, [[1]], "channel")])
    noise = data(chain(silence, onebitpsk.mu_miso_channel(1, 1, 0, seed=5), blocks.vector_sink_c()))
    assert abs(np.vdot(truth, noise)) / 2000 < 0.1


@pytest.mark.parametrize("order", [2, 8, 256])
def test_detector_gives_the_nearest_point(order):
    y = np.append(rayleigh(3, 2000), np.nan)
    decided = data(chain(source(y), onebitpsk.psk_detector(order), blocks.vector_sink_b()))[:, 0]
    distances = np.abs(y[:-1, None] - np.exp(2j * np.pi * np.arange(order) / order))
    assert distances[range(2000), decided[:-1]] == pytest.approx(distances.min(axis=1), abs=1e-7)
    assert decided[-1] == 0


@pytest.mark.parametrize(("window", "batch_size"), [(0, None), (10, None), (10, 3)])
def test_error_rate_in_python_as_a_message_and_as_streams(window, batch_size):
    sent = np.zeros((100, 2), np.uint8)
    detected = sent.copy()
    detected[[5, 50, 95], 0], detected[97, 1] = (7, 2, 5), 1  # Gray distances 1, 2, 3 and 1
    top, counter = gr.top_block(), onebitpsk.error_rate(2, 8, window=window, batch_size=batch_size)
    sinks, log = [blocks.vector_sink_f(width) for width in (1, 1, 2)], blocks.message_debug()
    top.connect(source(sent), (counter, 0))
    top.connect(source(detected), (counter, 1))
    for port, sink in enumerate(sinks):
        top.connect((counter, port), sink)
    top.msg_connect(counter, "stats", log, "store")
    run(top)

    assert (counter.symbols, list(counter.symbol_errors), list(counter.bit_errors)) == (
        100,
        [3, 1],
        [6, 1],
    )
    assert (counter.ser, counter.ber) == pytest.approx((4 / 200, 7 / 600))
    assert pmt.to_python(log.get_message(log.num_messages() - 1)) == counter.stats()
    wrong = detected != sent
    per_user = np.array(
        [wrong[max(t + 1 - (window or 100), 0) : t + 1].mean(axis=0) for t in range(100)]
    )
    assert data(sinks[2], 2) == pytest.approx(per_user)
    assert sinks[0].data() == pytest.approx(per_user.mean(axis=1))
    assert sinks[1].data()[-1] == pytest.approx(4 / 60 if window else 7 / 600)


@pytest.mark.parametrize(("order", "snr_db", "reference"), [(4, 5, 8.4e-3), (8, 10, 3.2e-2)])
def test_the_papers_link_gives_the_reference_error_rate(order, snr_db, reference):
    link = Link(16, 128, order, snr_db, 40_000)
    run(link.top)
    assert link.errors.ser == pytest.approx(reference, rel=0.07)


@pytest.mark.parametrize(
    ("order", "snr_db", "method"), [(2, -2, "iht-bf"), (8, 6, "relax-descent"), (16, 5, "qzf")]
)
def test_counted_errors_agree_with_the_sweeps_exact_ones(order, snr_db, method):
    link = Link(4, 32, order, snr_db, 40_000, method=method, coherence=8)
    run(link.top)
    (point,) = onebitpsk.sweep(4, 32, order, method, snr_db, draws=4000).points
    assert (link.errors.ser, link.errors.ber) == pytest.approx(
        (point["ser"], point["ber"]), rel=0.04
    )


@pytest.mark.parametrize(("users", "antennas"), [(1, 1), (512, 4096)])
def test_smallest_and_largest_link(users, antennas):
    link = Link(users, antennas, 2, np.inf, 9, method="iht-bf" if users > 1 else "qzf")
    run(link.top)
    assert (link.errors.symbols, link.errors.ser) == (9, 0)
