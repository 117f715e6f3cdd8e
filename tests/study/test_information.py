import numpy as np
import pytest
from gnuradio import blocks, digital, onebitpsk

from flowgraphs import chain, data, source
from support import cells, messages, rayleigh

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("kind", "order", "snr_db"), [("qam", 16, 3), ("qam", 64, 12), ("psk", 8, 2)]
)
def test_bits_per_symbol_is_what_the_stock_soft_decoder_gets(kind, order, snr_db):
    channel, sent = rayleigh(0, 2, 32), messages(0, order, 10_000, 2)
    link = {"modulation": kind, "channels": channel, "normalize": "none", "draws": 200}
    (point,) = onebitpsk.sweep(
        2, 32, order, "relax-descent", snr_db, vectors_per_draw=256, **link
    ).points

    clean = (
        onebitpsk.precode(channel, sent, order, "relax-descent", modulation=kind) @ channel.T / 8
    )
    stock = onebitpsk.constellation(order, kind, scale=0.6)  # noise and all must fit its table
    index, side = np.arange(order), round(order**0.5)
    a, b = (index % side, index // side) if kind == "qam" else (index, 0)
    labels = ((a ^ a >> 1) + side * (b ^ b >> 1))[sent]
    points = np.array(stock.points())[labels]
    inner = (np.maximum(abs(points.real), abs(points.imag)) < 0.99 * points.real.max()) | (
        kind == "psk"
    )
    gains = (clean * points.conj() * inner).real.sum(0) / (abs(points) ** 2 * inner).sum(0)
    heard = (clean + 10 ** (-snr_db / 20) * rayleigh(1, *clean.shape)) / gains
    decoder, bits = digital.constellation_soft_decoder_cf(stock), order.bit_length() - 1
    soft = data(chain(source(heard.ravel()), decoder, blocks.vector_sink_f()), bits)
    truth = labels.reshape(-1, 1) >> np.arange(bits)[::-1] & 1

    # Its soft bits are not to scale, so count how often each of their values meets a 0 and a 1.
    counted = 0
    for values, ones in zip(soft.T, truth.T, strict=True):
        joint = np.histogram2d(values.argsort().argsort(), ones, (40, 2))[0] / len(ones)
        apart = joint.sum(0) * joint.sum(1, keepdims=True)
        counted += (joint * np.log2(np.maximum(joint, 1e-12) / apart)).sum()
    assert point["bits_per_symbol"] == pytest.approx(counted, abs=0.06)
    assert 0 < point["bits_per_symbol_high"] - point["bits_per_symbol_low"] < 0.05


def test_bpsk_reaches_half_a_bit_at_the_known_snr(tmp_path):
    result = onebitpsk.sweep(
        1, 1, 2, "zf", [-2.82, 40], tmp_path, channels=np.array([[1j]]), vectors_per_draw=64
    )
    assert [p["bits_per_symbol"] for p in result.points] == pytest.approx([0.5, 1], abs=0.01)
    assert (tmp_path / "bits_per_symbol.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    "link",
    [
        {"num_users": 8, "num_antennas": 16, "csi_error": 0.2, "channels": rayleigh(0, 1, 8, 16)},
        {"num_users": 4, "num_antennas": 32, "channels": cells("umi_32x4")[0, 0]},
        {
            "num_users": 4,
            "num_antennas": 32,
            "channels": cells("umi_32x4")[5, 0],
            "normalize": "user",
        },
    ],
)
def test_the_rate_does_not_depend_on_the_vectors_of_a_draw(link):
    def rates(vectors, draws):
        sampling = {"vectors_per_draw": vectors, "draws": draws}
        result = onebitpsk.sweep(order=8, methods="qmrt,qzf", snr_db=20, **sampling, **link)
        return [point["bits_per_symbol"] for point in result.points]

    assert rates(4, 1000) == pytest.approx(rates(256, 100), abs=0.07)
    with pytest.warns(UserWarning, match="may be too low.*vectors_per_draw=4"):
        rates(1, 100)


def test_a_strong_users_rate_is_not_spoilt_by_a_weak_users_distortion():
    channel = rayleigh(0, 2, 32) * np.float32([[1], [1e-3]])
    (point,) = onebitpsk.sweep(2, 32, 4, "qmrt", 20, channels=channel, draws=500).points
    assert point["ser_per_user"][0] < 1e-6
    assert point["bits_per_symbol"] == pytest.approx(2 / 2, abs=0.02)
