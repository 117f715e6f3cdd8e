"""Prediction, on channels that are made here and are mostly not Jakes's."""

import numpy as np
import pytest
from gnuradio.onebitpsk.mac.prediction.predictor import ChannelPredictor

from support import rayleigh

FREQUENCIES = np.fft.fftfreq(32)
BAND = abs(FREQUENCIES) < 0.22


def rays(shifts, powers=1):
    """Each has a delay and a Doppler shift in cycles a frame."""
    delays = np.exp(-2j * np.pi * np.outer(FREQUENCIES, np.arange(len(shifts)) % 4 + 8))
    gains = rayleigh(1, len(shifts), 32) * np.sqrt(powers / np.sum(powers + 0 * shifts))[..., None]
    return lambda time: (delays * np.exp(2j * np.pi * shifts * time)) @ gains


def wandering(time):
    steps = np.random.default_rng(2).normal(size=(99, 16)).cumsum(axis=0)
    return CHANNELS["still"](0) * np.exp(0.15j * steps[round(time)]).repeat(2)


SCATTERED = np.cos(np.pi * (np.arange(20) + 0.3) / 20)
CHANNELS = {
    "still": rays(np.zeros(4)),
    "walking": rays(0.06 * SCATTERED),
    "a direct path": rays(np.r_[0.1, 0.1 * SCATTERED], np.r_[200.0, np.ones(20)]),
    "three reflectors": rays(np.array([0, 0.08, -0.03, 0.05]), np.array([3.0, 1, 1, 1])),
    "too fast": rays(0.5 * SCATTERED),
    "wandering boards": wandering,
}


def errors(channel, lead, lost=()):
    """For each frame, of the prediction and of the last report. Each report has its own gain, phase
    and timing, from a clock that drifts."""
    rng, predictor, found = np.random.default_rng(0), ChannelPredictor(), []
    for time in (time for time in range(40) if time not in lost):
        delay = 0.3 * time % 1 + rng.integers(2)
        own = np.exp(rng.normal() + 2j * np.pi * (rng.random() - FREQUENCIES * delay))[:, None]
        report = own * (channel(time) + 0.1 * rayleigh(100 + time, 32, 32))
        predictor.add(time, np.fft.ifft(report, axis=0))
        truth = (own * channel(time + lead))[BAND]
        guesses = np.fft.fft(predictor.predict(time + lead), axis=0)[BAND], report[BAND]
        sizes = [np.linalg.norm(guess) * np.linalg.norm(truth) for guess in guesses]
        found.append(
            [1 - abs(np.vdot(g, truth) / size) ** 2 for g, size in zip(guesses, sizes, strict=True)]
        )
    return np.array(found)


@pytest.mark.parametrize("lost", [(), (11, 17, 18, 25, 31)])
@pytest.mark.parametrize(
    ("name", "gain_db"),
    [
        ("still", 6),
        ("walking", 6),
        ("a direct path", 0.5),
        ("three reflectors", 4),
        ("too fast", -0.2),
        ("wandering boards", -0.2),
    ],
)
def test_prediction_is_no_worse_than_the_last_report(name, gain_db, lost):
    predicted, last = errors(CHANNELS[name], 2.0, lost)[8:].mean(axis=0)
    assert 10 * np.log10(last / predicted) > gain_db


@pytest.mark.parametrize("name", ["still", "walking"])
def test_it_is_back_within_three_frames_of_a_jump(name):
    found = errors(lambda time: np.roll(CHANNELS[name](time), time >= 20, axis=1), 1.5)
    assert (found[20:, 0] <= 1.05 * found[20:, 1]).all()
    assert found[22, 0] < 0.5 * found[22, 1]
