import zlib

import numpy as np
import pytest
from gnuradio.onebitpsk.mac.report_compression import (
    MAX_UNPACKED_BYTES,
    CompactChannel,
    compress,
    decompress,
)

from support import rayleigh

TAPS = rayleigh(0, 24, 32) * np.geomspace(1, 1e-3, 24)[:, None]


def error_db(channel, noise_power):
    error = decompress(compress(channel, noise_power), channel.size) - channel.ravel()
    return 20 * np.log10(np.linalg.norm(error.astype(complex)) / np.linalg.norm(channel))


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
@pytest.mark.parametrize("channel", [TAPS, rayleigh(1, 512), np.eye(300, 64, dtype=complex)[::-1]])
def test_the_error_is_36_db_down_at_any_scale(channel, scale):
    assert error_db(scale * channel.astype(complex), 0) < -35.7


def test_a_noisy_channel_is_rounded_more_coarsely_but_not_away():
    power = (abs(TAPS) ** 2).sum() / 32
    assert -30 < error_db(TAPS, power / 10) < -27  # taps below the step err by less
    assert error_db(TAPS, power * 1000) < -19.7
    assert len(compress(TAPS, power / 10).data) < 0.8 * len(compress(TAPS, 0).data)


def test_zeros_pass():
    assert not decompress(compress(np.zeros(8, complex), 0), 8).any()


def test_the_format_is_the_documented_one():
    low_then_high = bytes([0, 1, 2, 3]) + bytes([0, 0, 0, 1])
    values = decompress(CompactChannel(0.5, zlib.compress(low_then_high)), 2)
    assert values.tolist() == [-0.5j, 0.5 - 65j]


@pytest.mark.parametrize(
    ("step", "data", "num_values", "words"),
    [
        (1, zlib.compress(bytes(10**7)), 8, "exactly 8 values"),
        (1, zlib.compress(bytes(31)), 8, "exactly 8 values"),
        (1, zlib.compress(bytes(32)) + b"more", 8, "exactly 8 values"),
        (1, zlib.compress(bytes(32))[:-1], 8, "exactly 8 values"),
        (1, b"no zlib", 8, "cannot be unpacked"),
        (1, b"", MAX_UNPACKED_BYTES // 4 + 1, "the limit is 4,194,304"),
        (1, b"", -5, "the limit"),
        (float("nan"), zlib.compress(bytes(32)), 8, "step"),
        (1e38, zlib.compress(bytes(32)), 8, "step"),
    ],
    ids=range(9),
)
def test_what_is_not_exactly_a_channel_is_refused(step, data, num_values, words):
    with pytest.raises(ValueError, match=words):
        decompress(CompactChannel(step, data), num_values)
