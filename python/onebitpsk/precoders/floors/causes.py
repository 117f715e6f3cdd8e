"""Why a link has an error floor. A suspect is the cause if most errors go away without it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...phy.draws import Stream, complex_normal, generator
from ...phy.link import unit_power
from ...phy.types import Complex, Real
from .trial import Trial

SAME_CHANNEL_FROM = 0.95  # of the correlation between two users
UNEVEN_FROM_DB = 6  # between the strongest and the weakest subcarrier, or user
TINY = 1e-100


class Pair(NamedTuple):
    first: int
    second: int
    correlation: float  # the rms over channels and subcarriers


def _lengths(channels: Complex) -> Real:
    """Return (B, S, K, 1): those of the rows, at a scale at which their squares are safe."""
    as_one_matrix = channels.reshape(1, -1, channels.shape[-1])
    scaled = unit_power(as_one_matrix).reshape(channels.shape)
    return np.linalg.norm(scaled, axis=-1, keepdims=True)


def most_similar_users(trial: Trial) -> Pair:
    rows = unit_power(trial.csi[..., None, :])[..., 0, :] * trial.is_served[:, None, :, None]
    products = abs(rows @ rows.conj().swapaxes(-1, -2)) / rows.shape[-1]
    correlations = np.triu(np.sqrt((products**2).mean(axis=(0, 1))), 1)
    first, second = divmod(int(correlations.argmax()), trial.users)
    return Pair(first, second, float(correlations[first, second]))


def _spread_db(amplitudes: Real) -> float:
    """Return the greatest ratio within one channel of the stack, among values that are not 0."""
    rows = amplitudes.reshape(len(amplitudes), -1)
    weakest = np.where(rows > 0, rows, np.inf).min(axis=1)
    return float(20 * np.log10((rows.max(axis=1) / weakest).max() + TINY))


def _suspects(trial: Trial) -> Iterator[tuple[str, Trial]]:
    """Yield each possible cause with the trial that lacks it, the most specific first."""
    if not np.array_equal(trial.csi, trial.true_channels):
        yield "the CSI is wrong", trial.with_channels(trial.true_channels)
    if np.max(trial.options.get("gain_db", 0)) > 0:
        text = "gain_db asks for more than the DACs reach, which pays only under a code"
        yield text, trial.with_options(gain_db=0)
    if trial.with_default_effort().options != trial.options:
        yield "the options allow too little effort", trial.with_default_effort()

    pair = most_similar_users(trial)
    if pair.correlation > SAME_CHANNEL_FROM:
        text = (
            f"users {pair.first} and {pair.second} have nearly the same channel, with a "
            f"correlation of {pair.correlation:.3f}"
        )
        yield text, trial.with_users(np.arange(trial.users) != pair.second)

    lengths = _lengths(trial.csi) * trial.is_served[:, None, :, None]
    users = np.sqrt((lengths**2).mean(axis=1, keepdims=True))
    subcarriers = np.sqrt(((lengths / (users + TINY)) ** 2).mean(axis=2, keepdims=True))
    if (spread_db := _spread_db(subcarriers)) > UNEVEN_FROM_DB:
        text = f"the channel's power varies by {spread_db:.0f} dB across the band"
        yield text, trial.with_channels(trial.csi / np.where(subcarriers > 0, subcarriers, 1))
    if (spread_db := _spread_db(users)) > UNEVEN_FROM_DB:
        text = f"the users' path losses differ by {spread_db:.0f} dB"
        yield text, trial.with_channels(trial.csi / np.where(users > 0, users, 1))

    text = "the users are spatially correlated, or hear only a few of the antennas"
    fading = complex_normal(generator(0, Stream.PROBES), trial.csi.shape)
    in_fading = trial.with_channels(fading * trial.is_served[:, None, :, None])
    yield text, in_fading

    at_defaults = in_fading.with_default_effort()
    if np.max(trial.options.get("gain_db", 0)) > 0:
        at_defaults = at_defaults.with_options(gain_db=0)
    if at_defaults.options != in_fading.options:
        yield "the options and the channel together ask too much", at_defaults


def find_cause(trial: Trial, is_much_better: Callable[[Trial], bool]) -> str:
    for cause, without_it in _suspects(trial):
        if is_much_better(without_it):
            return cause
    # Even Rayleigh fading has a floor at this size, with the default options.
    size = f"{trial.csi.shape[-1]} x {trial.users}"
    return f"the {trial.options['dac']} DAC is too coarse for {trial.modulations.name} at {size}"
