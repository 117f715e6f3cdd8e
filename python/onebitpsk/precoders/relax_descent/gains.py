"""The precoding gains that a formula plans: how the users share the power, and how much there is.

The last axis of an array counts users, or antennas. A dropped user has zeros.
"""

import math
from typing import NamedTuple

import numpy as np

from ...phy.dac import Dac
from ...phy.types import Real
from ...phy.user_modulations import UserModulations

TINY = 1e-30


class GainRule(NamedTuple):
    """The constants of `relative_gains` and `common_gain`, for a DAC of three levels."""

    min_share: float  # of an even split of the power; with less, quantisation noise drowns a user
    strength_exponent: float  # a user's gain rises with this power of how little power it needs
    backoff: float = 1.0  # the gain, against that of zero-forcing at full mean power
    evenness_exponent: float = 0.0  # the gain follows this power of the antennas' evenness
    # Peaks are allowed for by multiplying the mean power by 1 + headroom v^variation_exponent,
    # where v is the standard deviation of a sample's power over its mean.
    headroom: float = 0.0
    variation_exponent: float = 1.0
    max_peak: float = 1e9  # that factor's limit, as a QAM point's energy is bounded
    # Few users load the antennas unevenly even in Rayleigh fading, which `backoff` allows for. So
    # the evenness counts against 1 - usual_unevenness v^2.
    usual_unevenness: float = 0.0
    load_backoff: float = 0.0  # the gain is divided by 1 + this times the other users per antenna

    def for_dac(self, dac: Dac) -> "GainRule":
        min_share = self.min_share * max(dac.spacing, 0.5) ** 1.5
        return self._replace(min_share=min_share, backoff=self.backoff * dac.reach)

    def with_equal_margins(self) -> "GainRule":
        """Return the rule that gives strong users no more than the others."""
        return self._replace(min_share=0.0, strength_exponent=0.0)


def _interpolated_rule(rules: dict[float, GainRule], half_distance: float) -> GainRule:
    """Return the rule for any constellation, from one or two that are keyed by half distance.

    Each constant follows a power of the half distance between the two, and is held beyond them.
    """
    if len(rules) == 1:
        return next(iter(rules.values()))
    (first_distance, first), (last_distance, last) = rules.items()
    position = math.log(half_distance / first_distance) / math.log(last_distance / first_distance)
    position = min(max(position, 0), 1)
    pairs = zip(first, last, strict=True)
    return GainRule(*(a ** (1 - position) * b**position for a, b in pairs))


def rule_for_users(rules: dict[float, GainRule], modulations: UserModulations) -> GainRule:
    """Return the rule for a link whose users may have different orders.

    Quantisation noise threatens the margin that all users share. Clipping shrinks each user's
    points in proportion, and so threatens the densest constellation first.
    """
    for_margin = _interpolated_rule(rules, modulations.half_distance)
    for_densest = _interpolated_rule(rules, modulations.densest.half_distance)
    return for_densest._replace(
        min_share=for_margin.min_share, strength_exponent=for_margin.strength_exponent
    )


def _mean_of_served(values: Real) -> Real:
    num_served = np.maximum((values > 0).sum(axis=-1, keepdims=True), 1)
    return values.sum(axis=-1, keepdims=True) / num_served


def relative_gains(
    required_power: Real, noise_enhancement: Real, energies: Real, rule: GainRule
) -> Real:
    """Return the users' gains against each other. They are about 1, and more for strong users.

    `required_power` is what zero-forcing spends on a point of unit energy for each user, and
    `energies` are those of their constellations. `noise_enhancement` is the factor by which the
    other users raise that power. Quantisation noise does not fall with it, so it raises the share
    that a user needs.
    """
    is_served = required_power > 0
    mean_power = _mean_of_served(required_power * energies)
    strength = mean_power / np.where(is_served, required_power, np.inf)
    min_share = np.minimum(rule.min_share * np.sqrt(noise_enhancement), 1)
    return np.maximum(np.sqrt(min_share * strength), strength**rule.strength_exponent) * is_served


def common_gain(power: Real, variation: Real | float, antenna_powers: Real, rule: GainRule) -> Real:
    """Return the factor for all users' gains.

    Zero-forcing at the relative gains takes the mean `power` in a sample, shared among the antennas
    as `antenna_powers`. `variation` is that power's standard deviation over its mean, for Gaussian
    symbols.
    """
    antennas = antenna_powers.shape[-1]
    mean_amplitude = np.sqrt(antenna_powers).mean(axis=-1)
    evenness = mean_amplitude / np.sqrt(antenna_powers.mean(axis=-1) + TINY)
    evenness = evenness / (1 - rule.usual_unevenness * variation**2)
    peak = np.minimum(1 + rule.headroom * variation**rule.variation_exponent, rule.max_peak)
    full_power_gain = np.sqrt(2 * antennas / (power * peak + TINY))
    # So many users with equal powers would give the same variation.
    effective_users = np.minimum(1 / (variation**2 + TINY), antennas)
    backoff = rule.backoff / (1 + rule.load_backoff * (effective_users - 1) / antennas)
    return backoff * evenness**rule.evenness_exponent * full_power_gain


def mean_row_power(amplitudes: Real) -> Real:
    """Return the mean diagonal of H H^H, for rows scaled so that all users want the same margin.

    `amplitudes` are the users' gains on rows of unit length. The last axis is kept. A multiple of
    the identity on those scaled rows is that multiple of `amplitudes` squared on the unit ones.
    """
    return _mean_of_served(1 / np.where(amplitudes > 0, amplitudes, np.inf) ** 2)
