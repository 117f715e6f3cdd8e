import hashlib

import numpy as np
import pytest
from gnuradio.onebitpsk import Frame
from gnuradio.onebitpsk.framing.frame import preamble_length
from gnuradio.onebitpsk.framing.preamble import preamble
from gnuradio.onebitpsk.framing.receiver.channel_estimation import separate_antennas
from gnuradio.onebitpsk.framing.sequences import demodulation_reference

from support import levels_used, rayleigh, received


@pytest.mark.parametrize("antennas", [1, 3, 32, 100])
def test_pilots_are_legal_orthogonal_and_give_the_row(antennas):
    frame = Frame(antennas, 8, pilot_repeats=3)
    levels = preamble(frame, 0, preamble_length(frame))
    assert levels_used(levels) == {-1, 1}
    pilots = levels[256:]
    assert np.array_equal(pilots.conj().T @ pilots, 2 * len(pilots) * np.eye(antennas))
    channel = rayleigh(0, 1, antennas)
    assert separate_antennas(frame, received(channel, pilots).reshape(3, -1)) == pytest.approx(
        channel[0]
    )


def test_frame_is_as_documented():
    def fixed(name, count):
        return np.array(list(hashlib.shake_128(b"onebitpsk " + name).digest(count)))

    frame = Frame(5, 8, 100, 2)
    assert (frame.length, frame.overhead) == (404, 304 / 404)
    assert np.array_equal(demodulation_reference(frame, 3, 8), fixed(b"reference 3", 32) % 8)
    chips, beams = fixed(b"sync", 256), fixed(b"beams", 40)
    expected = [
        [
            (1 + 1j) * 1j ** int((chips[t] + beams[8 * n + 4 * (t // 128) + t // 16 % 4]) % 4)
            for n in range(5)
        ]
        for t in range(256)
    ] + [[(1 + 1j) * (-1) ** (t % 8 & n).bit_count() for n in range(5)] for t in range(16)]
    assert np.array_equal(np.vstack([preamble(frame, 0, 99), preamble(frame, 99, 272)]), expected)
