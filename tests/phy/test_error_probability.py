import numpy as np
import pytest
from gnuradio.onebitpsk.phy.psk import Psk
from gnuradio.onebitpsk.phy.qam import Qam
from scipy.special import ndtr

from support import messages, qam_points, rayleigh


@pytest.mark.parametrize("order", [2, 4, 8, 16, 256])
def test_matches_counted_errors_inside_and_outside_the_sector(order):
    points, sent = 2 * rayleigh(1, 12), messages(1, order, 12)
    points[:6] = np.exp(2j * np.pi * sent[:6] / order) + points[:6] / 10
    noisy = points + rayleigh(2, 100_000, 12) * 10 ** (-3 / 20)
    decided = np.rint(np.angle(noisy) * order / (2 * np.pi)).astype(int) % order
    differing = (decided ^ decided >> 1) ^ (sent ^ sent >> 1)
    wrong_bits = sum(differing >> bit & 1 for bit in range(8))
    ser, ber = Psk(order).error_probability(points, sent, 3)
    assert ser == pytest.approx((decided != sent).mean(axis=0), abs=0.007)
    assert ber == pytest.approx(wrong_bits.mean(axis=0) / np.log2(order), abs=0.007)


@pytest.mark.parametrize("snr_db", [-10, 10, 24])
def test_bpsk_and_qpsk_match_their_closed_forms_far_into_the_tail(snr_db):
    point, sent, deviation = (
        np.array([1 + 0.2j]),
        np.zeros(1, np.uint8),
        (10 ** (-snr_db / 10) / 2) ** 0.5,
    )
    assert Psk(2).error_probability(point, sent, snr_db)[0] == pytest.approx(
        ndtr(-1 / deviation), rel=1e-6, abs=0
    )
    a, b = ndtr(-np.array([0.8, 1.2]) / 2**0.5 / deviation)
    ser, ber = Psk(4).error_probability(point, sent, snr_db)
    assert ser == pytest.approx(a + b - a * b, rel=1e-6, abs=0)
    assert ber == pytest.approx((a + b) / 2, rel=1e-6, abs=0)


def test_origin_and_points_on_an_edge():
    ser, ber = Psk(4).error_probability(
        np.array([0, 50 + 50j, 50 - 50j, -50]), np.zeros(4, np.uint8), 10
    )
    assert ser == pytest.approx([0.75, 0.5, 0.5, 1])
    assert ber == pytest.approx([0.5, 0.25, 0.25, 1])


@pytest.mark.parametrize("order", [4, 16, 64, 256])
def test_qam_agrees_with_drawn_noise_and_nearest_points(order):
    qam, sent, gain, snr_db = Qam(order), messages(0, order, 6), 1.3, 10 * np.log10(order) - 6
    points = gain * qam_points(sent, order) + 0.2 * rayleigh(0, 6) / order**0.5
    noisy = (points + 10 ** (-snr_db / 20) * rayleigh(1, 40_000, 6)) / gain
    decided = qam.detect(noisy)
    nearest = abs(noisy[:500, :, None] - qam_points(range(order), order)).argmin(axis=-1)
    assert np.array_equal(decided[:500], nearest)
    symbol, bit = qam.error_probability(points, sent, snr_db, gain)
    assert symbol == pytest.approx((decided != sent).mean(axis=0), abs=0.01)
    assert bit == pytest.approx(qam.bit_distance[sent, decided].mean(axis=0) / qam.bits, abs=0.005)
