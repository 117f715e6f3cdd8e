"""The changes that a user can make against an error floor. Only those that work are told."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...phy.alphabets import make_dac
from ...phy.ofdm import MAX_FFT_LENGTH, Ofdm
from ...phy.user_modulations import make_user_modulations
from .causes import SAME_CHANNEL_FROM, most_similar_users
from .trial import Trial

# Each of these yields changes of one kind, the mildest first, with the words for them.
Changes = Iterator[tuple[str, Trial]]

HIGH_EFFORT = {"iterations": 16, "search_moves": 200, "rescue_passes": 60}
HIGH_EFFORT_WITH_OFDM = {"iterations": 200, "passes": 20}
BEYOND_EFFORT = 1e-2  # no effort removes such an error rate, and trying would take seconds
FINER_DACS = "4-level", "8-level", "16-level", "64-level"
HALF_EMPTY_GRID = Ofdm(64, 30, 0)


def _exact_csi(trial: Trial) -> Changes:
    if not np.array_equal(trial.csi, trial.true_channels):
        yield "csi_error=0", trial.with_channels(trial.true_channels)


def _lower_gain(trial: Trial) -> Changes:
    gain_db = trial.options.get("gain_db", 0)
    if np.max(gain_db) > 0:
        yield "gain_db=0", trial.with_options(gain_db=0)
    elif np.ndim(gain_db) == 0 and (trial.grid or trial.modulations.needs_gain):
        yield f"gain_db={gain_db - 2:g}", trial.with_options(gain_db=gain_db - 2)


def _more_effort(trial: Trial, error_rate: float) -> Changes:
    default = trial.with_default_effort()
    if default.options != trial.options:
        yield "the default effort", default
    if error_rate < BEYOND_EFFORT:
        high = HIGH_EFFORT_WITH_OFDM if trial.grid else HIGH_EFFORT
        words = " with ".join(f"{name}={value}" for name, value in high.items())
        yield words, trial.with_options(**high)


def _fewer_users(trial: Trial) -> Changes:
    users = np.arange(trial.users)
    pair = most_similar_users(trial)
    if pair.correlation > SAME_CHANNEL_FROM:
        yield f"leaving out user {pair.second}", trial.with_users(users != pair.second)
    if count := trial.users // 2:
        yield f"serving only {count} of the users", trial.with_users(users < count)


def _lower_order(trial: Trial) -> Changes:
    highest = trial.modulations.densest
    for order in reversed(highest.orders):
        if order < highest.order:
            orders = np.minimum(trial.modulations.orders, order)
            lower = make_user_modulations(orders, highest.kind, trial.users)
            yield f"order={order}", replace(trial, modulations=lower)


def _finer_dac(trial: Trial) -> Changes:
    for name in FINER_DACS:
        if make_dac(name).spacing < make_dac(trial.options["dac"]).spacing:
            yield f"dac={name}", trial.with_options(dac=name)


def _emptier_grid(trial: Trial) -> Changes:
    """Empty subcarriers take up quantisation noise."""
    if trial.grid is None:
        csi, true_channels = (
            channels.repeat(HALF_EMPTY_GRID.occupied, axis=1)
            for channels in (trial.csi, trial.true_channels)
        )
        wideband = replace(trial, csi=csi, true_channels=true_channels, grid=HALF_EMPTY_GRID)
        yield "OFDM with half of the subcarriers empty", wideband.with_default_effort()
    elif trial.link_grid and trial.link_grid.fft_length < MAX_FFT_LENGTH:
        grid = Ofdm(2 * trial.grid.fft_length, trial.grid.occupied, 0)
        yield "twice the FFT length for the same subcarriers", replace(trial, grid=grid)


def find_cures(trial: Trial, is_cured: Callable[[Trial], bool], error_rate: float) -> Iterator[str]:
    """Yield the mildest change of each kind that removes the floor."""
    kinds = (
        _exact_csi(trial),
        _lower_gain(trial),
        _more_effort(trial, error_rate),
        _fewer_users(trial),
        _lower_order(trial),
        _finer_dac(trial),
        _emptier_grid(trial),
    )
    for changes in kinds:
        for words, changed in changes:
            if is_cured(changed):
                yield words
                break
