import numpy as np
import pytest
from gnuradio.onebitpsk.framing.receiver.sinr import inverse_sinr
from gnuradio.onebitpsk.phy.alphabets import make_modulation

from support import messages, rayleigh


@pytest.mark.parametrize("noisy_subcarrier", range(3))
@pytest.mark.parametrize("ofdm_symbols", [30, 210])
def test_a_long_payload_is_sampled_on_every_subcarrier(ofdm_symbols, noisy_subcarrier):
    """Every third subcarrier has noise, and the step through the payload might be 3 or 21."""
    modulation, noise = make_modulation(16, "qam"), 0.1 * rayleigh(0, ofdm_symbols, 600)
    noise *= np.arange(600) % 3 == noisy_subcarrier
    symbols = modulation.points[messages(0, 16, ofdm_symbols, 600)] + noise
    assert inverse_sinr(symbols.ravel(), modulation, 600) == pytest.approx(0.01 / 3, rel=0.2)


@pytest.mark.parametrize(
    ("kind", "order"), [("psk", 2), ("psk", 4), ("psk", 16), ("qam", 4), ("qam", 16), ("qam", 256)]
)
@pytest.mark.parametrize("deviation", [0.2, 0.6])
def test_white_noise_is_measured_within_a_decibel_and_a_half(kind, order, deviation):
    modulation = make_modulation(order, kind)
    noise = deviation * modulation.half_distance * rayleigh(0, 4000)
    symbols = modulation.points[messages(0, order, 4000)] + noise
    error_db = 10 * np.log10(inverse_sinr(symbols, modulation, 1) / np.mean(abs(noise) ** 2))
    assert abs(error_db) < 1.5
