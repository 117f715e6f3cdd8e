"""The iterative baselines on channels that their published steps were not made for."""

import numpy as np
import pytest
from gnuradio import onebitpsk

from support import cells, messages, qam_points, rayleigh


def unit_rows(channel):
    return channel / np.sqrt(np.mean(abs(channel) ** 2, axis=-1, keepdims=True))


def qpsk_ser(channel, method, **options):
    sent = messages(0, 4, 48, len(channel))
    points = onebitpsk.precode(channel, sent, 4, method, **options) @ channel.T
    return np.mean(np.rint(np.angle(points) * 2 / np.pi) % 4 != sent)


@pytest.mark.parametrize("dac", ["2-level", "8-phase"])
def test_c2po_converges_on_correlated_cells(dac):
    rates = [qpsk_ser(channel, "c2po", dac=dac) for channel in unit_rows(cells("umi_128x16")[:4])]
    assert np.mean(rates) < 0.04


def test_c2po_converges_on_a_heavily_loaded_array():
    channel = rayleigh(0, 64, 128)
    assert qpsk_ser(channel, "c2po") < qpsk_ser(channel, "qzf")


def test_ide2_serves_a_user_who_has_most_of_the_power():
    channel = rayleigh(0, 16, 128) * np.float32([30] + [1] * 15)[:, None]
    sent = messages(0, 4, 48, 16)
    points = onebitpsk.precode(channel, sent, 4, "ide2", snr_db=20) @ channel.T
    assert np.mean(np.rint(np.angle(points) * 2 / np.pi) % 4 != sent, axis=0)[0] < 0.05


def test_squid_converges_on_neighbouring_beams():
    beams = np.exp(2j * np.pi * (np.outer(range(4), range(128)) / 128 + rayleigh(0, 4, 1).real))
    assert qpsk_ser(beams, "squid", snr_db=20) == 0


def test_squid_converges_with_ofdm_on_a_small_cell():
    grid, sent = onebitpsk.Ofdm(256, 120, 16), messages(0, 16, 1, 120, 4)
    for drop in cells("umi_32x4")[:3]:
        channel = drop / np.sqrt(np.mean(abs(drop) ** 2, axis=(0, 2), keepdims=True))
        x = onebitpsk.precode(channel, sent, 16, "squid", modulation="qam", ofdm=grid, snr_db=20)
        points = np.einsum("skn,sn->sk", channel, np.fft.fft(x[0], axis=0)[grid.subcarriers])
        wanted = qam_points(sent[0], 16)
        gain = np.vdot(wanted, points).real / np.vdot(wanted, wanted).real
        assert np.mean(abs(points / gain - wanted) ** 2) < 0.05
