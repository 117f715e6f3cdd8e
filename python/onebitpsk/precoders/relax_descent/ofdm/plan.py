"""Whom to serve on a wideband channel, and at which gain: one for all of a user's subcarriers."""

from typing import NamedTuple

import numpy as np

from ....phy.types import Array, Real
from ....phy.user_modulations import UserModulations
from ..gains import TINY, GainRule, common_gain, relative_gains
from ..gram import regularised_gram
from ..served_users import is_strong_enough, load_regularisation, min_orthogonal_share, quantile
from .channel import WidebandChannel

DROPPING_REGULARISATION = 1e12  # it takes a row out of the matrix
# Single precision resolves no less than these two.
MIN_REGULARISATION = 1e-5
MIN_ORTHOGONAL_SHARE = 1e-4
# No subcarrier gets more than FADE_LIMIT times the power that suffices for the share FADE_QUANTILE
# of its user's subcarriers.
FADE_LIMIT = 10
FADE_QUANTILE = 0.95
SAMPLED_ROWS = 192  # of the channel, which stand for all in `_antenna_load`


class ServedRows(NamedTuple):
    """All fields are (S, K), and belong to rows of unit length."""

    amplitudes: Real  # what a gain of 1 is received as; less in a deep fade, and 0 if dropped
    noise_enhancement: Real
    regularisation: Real  # the least that the Gram matrices need

    @property
    def required_power(self) -> Real:
        """What zero-forcing spends on a point of unit energy, at a gain of 1."""
        return self.amplitudes**2 * self.noise_enhancement


class Plan(NamedTuple):
    gains: Real  # (K,): in proportion to the users' margins; 0 for a dropped one
    amplitudes: Real  # (S, K): the same gains on rows of unit length, which the descent aims at
    regularisation: Real  # (S, K): the least that the Gram matrices need
    sampled_subcarriers: Array  # a few that stand for all
    user_powers: Real  # (K,): in proportion to what zero-forcing spends on each user
    variation: float  # of a sample's power: its standard deviation in time, over its mean

    def scaled(self, factors: Real | float) -> "Plan":
        """Return the plan with all gains, or each user's, multiplied."""
        return self._replace(gains=self.gains * factors, amplitudes=self.amplitudes * factors)


def served_rows(channel: WidebandChannel, half_distance: float, give_up_db: float) -> ServedRows:
    """Drop the users who are too weak or too much like others, and limit the power in fades."""
    _, users, antennas = channel.matrices.shape
    lengths = channel.row_lengths / (channel.row_lengths.max() or 1)
    user_amplitudes = np.sqrt((lengths**2).mean(axis=0))
    is_served = is_strong_enough(user_amplitudes, give_up_db) & (lengths > TINY)
    least = max(load_regularisation(users, antennas), MIN_REGULARISATION)
    min_share = max(min_orthogonal_share(antennas, half_distance), MIN_ORTHOGONAL_SHARE)
    while True:
        regularisation = np.where(is_served, least, DROPPING_REGULARISATION)
        enhancement = np.fmin(channel.noise_enhancement(regularisation), 1 / least)
        medians = quantile(enhancement.T, is_served.T, 0.5)[:, 0]
        if medians.max() * min_share < 1:
            break
        last_of_the_worst = np.flatnonzero(medians > 0.5 * medians.max())[-1]
        is_served[:, last_of_the_worst] = False

    amplitudes = is_served / np.maximum(lengths, TINY)
    powers = (amplitudes**2 * enhancement).T
    is_served &= (powers < quantile(powers, is_served.T, 0.5) * 10 ** (give_up_db / 10)).T
    limits = FADE_LIMIT * quantile(powers, is_served.T, FADE_QUANTILE)
    amplitudes *= is_served * np.sqrt(np.minimum(limits / (powers + TINY), 1)).T
    return ServedRows(amplitudes, enhancement, np.where(is_served, least, DROPPING_REGULARISATION))


def make_plan(
    channel: WidebandChannel, modulations: UserModulations, give_up_db: float, rule: GainRule
) -> Plan:
    served = served_rows(channel, modulations.half_distance, give_up_db)
    user_powers = served.required_power.sum(axis=0)
    mean_enhancement = user_powers / ((served.amplitudes**2).sum(axis=0) + TINY)
    gains = relative_gains(user_powers, mean_enhancement, modulations.energies, rule)

    rms_gains = gains * np.sqrt(modulations.energies)
    signals = served._replace(amplitudes=served.amplitudes * rms_gains)
    subcarrier_powers = signals.required_power.sum(axis=1)
    sampled = _sample(subcarrier_powers, len(gains))
    antenna_powers, variation = _antenna_load(channel, signals, sampled)
    power = subcarrier_powers.sum() / channel.grid.fft_length
    gains = gains * common_gain(power, variation, antenna_powers, rule)
    return Plan(
        gains=gains,
        amplitudes=served.amplitudes * gains,
        regularisation=served.regularisation,
        sampled_subcarriers=sampled,
        user_powers=user_powers * rms_gains**2,
        variation=variation,
    )


def _sample(powers: Real, users: int) -> Array:
    """Return a few subcarriers, each of which stands for an equal share of the power."""
    running_power = powers.cumsum()
    count = min(max(SAMPLED_ROWS // users, 4), 24, len(powers))
    return np.searchsorted(running_power, (np.arange(count) + 0.5) / count * running_power[-1])


def _antenna_load(
    channel: WidebandChannel, signals: ServedRows, sampled: Array
) -> tuple[Real, float]:
    """Return the power that zero-forcing asks of each antenna, and how much their sum varies.

    The latter is a standard deviation in time, over the mean. It is greatest in line of sight,
    where all antennas peak at once.
    """
    rows = channel.unit_rows(sampled)
    powers = signals.required_power[sampled].sum(axis=1, keepdims=True)
    amplitudes = signals.amplitudes[sampled] / np.sqrt(powers + TINY)
    inverse = np.linalg.inv(regularised_gram(rows, signals.regularisation[sampled]))
    beams = amplitudes[..., None] * inverse @ rows
    beams = beams.reshape(-1, rows.shape[-1]).astype(np.complex64)
    antenna_powers = (abs(beams) ** 2).sum(axis=0)
    # Both products have the same norm, so the smaller is formed.
    is_wide = len(beams) < len(antenna_powers)
    covariance = beams @ beams.conj().T if is_wide else beams.conj().T @ beams
    return antenna_powers, float(np.linalg.norm(covariance) / (antenna_powers.sum() + TINY))
