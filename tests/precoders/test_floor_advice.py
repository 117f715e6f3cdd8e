"""A floor's explanation names the true cause, and each piece of its advice works."""

import re

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm
from gnuradio.onebitpsk.phy.qam import Qam
from gnuradio.onebitpsk.precoders.driver import make_precoder
from gnuradio.onebitpsk.precoders.floors import explain_floor

from links import channel_of, error_rate
from support import rayleigh

FULL, HALF = Ofdm(64, 52, 4), Ofdm(64, 30, 4)


def near_twins(grid):
    channel = channel_of("rayleigh", 1, 4, 32, grid)
    channel[:, 3] = channel[:, 1] + 0.16 * rayleigh(2, 32)
    return channel


def follow(advice, channel, grid, order, options):
    """Return the arguments of `error_rate` after the change that a user would make."""
    settings = dict(re.findall(r"(\w+)=(\S+)", advice))
    numbers = [int(word) for word in re.findall(r"\d+", advice)] if not settings else []
    if settings:
        changes = {k: v if k == "dac" else int(v) for k, v in settings.items()}
        return channel, grid, changes.pop("order", order), options | changes
    if advice.startswith("leaving out user"):
        return np.delete(channel, numbers[0], axis=1), grid, order, options
    if advice.startswith("serving only"):
        return channel[:, : numbers[0]], grid, order, options
    if advice.startswith("twice the FFT length"):
        return channel, Ofdm(2 * grid.fft_length, grid.occupied, 0), order, options
    if advice.startswith("OFDM with half"):
        return channel.repeat(HALF.occupied, axis=0), HALF, order, {"dac": options.get("dac")}
    assert advice == "the default effort"
    return channel, grid, order, {"dac": options.get("dac")}


LEAST = {"iterations": 0, "passes": 1}
CASES = {
    "twins": (
        near_twins(None),
        None,
        64,
        {"dac": "2-level"},
        "users 1 and 3 have nearly the same channel",
    ),
    "twins, OFDM": (near_twins(FULL), FULL, 64, {}, "users 1 and 3 have nearly the same channel"),
    "coarse": (channel_of("rayleigh", 1, 4, 12, None), None, 64, {}, "DAC is too coarse"),
    "coarse, OFDM": (
        channel_of("rayleigh", 1, 4, 16, FULL),
        FULL,
        64,
        {"dac": "2-level"},
        "2-level DAC is too coarse for 64-QAM at 16 x 4",
    ),
    "gain": (channel_of("rayleigh", 1, 4, 32, HALF), HALF, 64, {"gain_db": 3}, "gain_db asks"),
    "effort": (channel_of("rayleigh", 1, 4, 32, FULL), FULL, 64, LEAST, "too little effort"),
    "tilt": (
        channel_of("tilt", 1, 4, 24, FULL),
        FULL,
        64,
        {},
        "varies by (19|2.) dB across the band",
    ),
    "correlated": (
        channel_of("correlated", 1, 6, 32, HALF),
        HALF,
        64,
        {"dac": "2-level"},
        "spatially correlated",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_cause_is_true_and_the_advice_works(name):
    channel, grid, order, options, cause = CASES[name]
    observed = error_rate(channel, grid, order, **options)
    assert observed > 3e-4
    precoder = make_precoder(*channel.shape[1:], Qam(order), None, options | {"ofdm": grid})
    text = explain_floor(precoder, channel[None] if grid else channel, observed, "something else")
    assert re.search(cause, text)
    cures = text.split("removed the floor: ")[1].split("; ")
    assert len(cures) >= 2
    for advice in cures:
        *link, changed = follow(advice, channel, grid, order, options)
        assert error_rate(*link, points=2500, **changed) <= 2e-4, advice


def test_a_link_that_no_change_mends_gets_no_advice():
    channel = channel_of("rayleigh", 1, 4, 4, None)
    channel[:, 1:] = channel[:, :1] + 0.3 * channel[:, 1:]
    precoder = make_precoder(4, 4, Qam(256), None, {"dac": "3-phase", "gain_db": 12})
    text = explain_floor(precoder, channel, 0.9, "something else")
    assert text.endswith("no single change removed the floor")
