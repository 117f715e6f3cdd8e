"""Whatever happens to a stretch of samples, a receiver goes on, and later frames are whole."""

from functools import cache

import numpy as np
import pytest
from gnuradio import blocks, onebitpsk
from hypothesis import given, settings
from hypothesis import strategies as st

from flowgraphs import chain, data, source
from support import messages, rayleigh

pytestmark = pytest.mark.slow

LINKS = {
    "one carrier": (onebitpsk.Frame(16, 4, 360, 2), 1),
    "oversampled": (onebitpsk.Frame(16, 4, 360, 2), 4),
    "OFDM": (onebitpsk.Frame(16, 4, 360, 2, ofdm=onebitpsk.Ofdm(64, 40, 6)), 1),
}
SENT = messages(0, 4, 6 * 360, 1)
DAMAGE = {
    "zeroed": lambda part: 0 * part,
    "not a number": lambda part: np.nan * part,
    "cut": lambda part: part[:0],
    "silence inserted": lambda part: np.r_[0 * part, part],
    "repeated": lambda part: np.r_[part, part],
    "constant": lambda part: 0 * part + 3,
    "tiny": lambda part: 1e-30 * part,
    "large": lambda part: 1e6 * part,
    "huge": lambda part: 3e38 * np.sign(part.real) + 0j,
}


@cache
def air(link):
    (frame, hold), channel = LINKS[link], rayleigh(0, 1, 16)
    precoder = onebitpsk.precoder(1, 16, 4, "relax-descent", frame=frame)
    precoder.set_csi(channel)
    stages = onebitpsk.frame_builder(1, frame), precoder, blocks.vector_sink_c(16)
    clean = np.repeat(data(chain(source(SENT), *stages), 16) @ channel[0] / 32**0.5, hold)
    return clean + 0.05 * rayleigh(1, len(clean))


@pytest.mark.parametrize("link", LINKS)
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(DAMAGE)), st.integers(0, 2**32), st.booleans())
def test_later_frames_decode(link, damage, seed, fill_gaps):
    (frame, hold), samples, rng = LINKS[link], air(link), np.random.default_rng(seed)
    period = len(samples) // 7
    start = rng.integers(3 * period)
    stop = start + int(period ** rng.uniform(0, 1) if seed % 2 else rng.uniform(1, period))
    samples = np.r_[samples[:start], DAMAGE[damage](samples[start:stop]), samples[stop:], [0] * 50]
    receiver = onebitpsk.frame_receiver(0, frame, samples_per_symbol=hold, fill_gaps=fill_gaps)
    got = data(chain(source(samples), receiver, blocks.vector_sink_b()))
    assert receiver.error is None
    assert np.array_equal(got[-720:], SENT[-720:])
