"""How badly an axis suits each role, by its length and its traits.

A cost is roughly minus the natural logarithm of a likelihood, so costs add up, and a difference of
2 means odds of about 7 to 1. `python -m benchmarks.layouts` measures how well they decide.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...phy import checks
from .traits import Traits

MIN_SUBCARRIERS = 12
SUBCARRIERS_PER_RESOURCE_BLOCK = 12
SYMBOLS_PER_SLOT = 14
MAX_USER_ANTENNAS = 4
MIN_ANTENNA_STEP_DB = -15  # a correlation of 0.97, which models of arrays seldom exceed
EXPONENTIAL_DISCOUNT = 0.7  # of the cost of smoothness, for exponentially correlated antennas
WIFI_TONES = (30, 52, 53, 56, 57, 114, 117, 234, 242, 245, 484, 996)


class Costs(NamedTuple):
    antenna: float
    user: float
    subcarrier: float
    time: float
    drop: float  # independent realisations
    user_antenna: float  # the antennas of one user, which a link takes as realisations


def _curve(value: float, costs: dict[float, float]) -> float:
    """Return the cost at `value`, on straight lines through these points, and level beyond them."""
    return float(np.interp(value, list(costs), list(costs.values())))


def _exponential_likeness(growth: float, zero_below: float, full_from: float) -> float:
    """Return from 0 to 1 how well an axis's `growth` fits exponentially correlated antennas.

    Theirs is 2, and noise lowers it towards 1. That of a band-limited axis is up to 4.
    """
    full_until, zero_above = 2.2, 2.8
    return _curve(growth, {zero_below: 0, full_from: 1, full_until: 1, zero_above: 0})


def _step_db(correlation: float) -> float:
    """Return how much neighbours differ: 0 dB if they are unrelated, and -20 dB at 0.99."""
    return 10 * math.log10(max(1 - correlation, 1e-9))


def _is_power_of_two(length: int) -> bool:
    return length.bit_count() == 1


def _length_cost(length: int, is_usual: bool, is_common: bool = False) -> float:
    """Any one unusual length is the less likely, the longer it is."""
    if is_usual:
        return 0.0
    return min(math.log(length), 1.5) if is_common else math.log(length)


def _antenna_cost(length: int, traits: Traits) -> float:
    if length > checks.MAX_ANTENNAS:
        return math.inf
    is_usual = _is_power_of_two(length) and 8 <= length <= 256
    is_common = (length % 4 == 0 and length <= 256) or length in (6, 10, 512, 1024)
    step_db = _step_db(traits.correlation.real)
    smoothness = _curve(step_db, {-30: 10, -20: 7, -10: 3, -5: 0})
    if abs(traits.correlation.imag) < 0.1 and step_db > MIN_ANTENNA_STEP_DB:
        # Exponentially correlated antennas have similar neighbours, but are not band-limited.
        likeness = _exponential_likeness(traits.growth, zero_below=1.1, full_from=1.4)
        smoothness *= 1 - EXPONENTIAL_DISCOUNT * likeness
    # An array shows itself by the directions of its paths, and by what its antennas share.
    no_directions = _curve(traits.peakedness, {1.1: 1, 1.4: 0})
    no_sharing = _curve(max(traits.path_sharing, traits.power_sharing), {0.05: 1, 0.3: 0})
    no_array = no_directions + no_sharing + no_directions * no_sharing
    dead_antennas = _curve(traits.empty_share, {0.05: 0, 0.15: 4})
    too_few = 1.5 if length < 4 else 0.0
    size = _length_cost(length, is_usual, is_common) + too_few
    return size + smoothness + no_array + dead_antennas


def _user_cost(length: int, traits: Traits) -> float:
    # A ray tracer's grid may hold any number of users.
    size = min(_length_cost(length, length in (2, 4, 8, 16), length <= 64 or length % 10 == 0), 3)
    # Its users share paths with their neighbours, but are seldom nearly equal to them.
    smoothness = _curve(_step_db(traits.correlation.real), {-20: 9, -10: 4.5, -3: 0})
    directions = _curve(traits.peakedness, {1.15: 0, 1.6: 1.5})
    # A short axis with common paths rather holds the antennas of one user.
    most = 2.5 if length <= MAX_USER_ANTENNAS else 1.0
    common_paths = _curve(traits.path_sharing, {0.15: 0, 0.5: most})
    common_power = _curve(traits.power_sharing, {0.15: 0, 0.5: 1})
    return size + smoothness + max(directions, common_paths, common_power)


def _subcarrier_cost(length: int, traits: Traits) -> float:
    if length < MIN_SUBCARRIERS:
        return 20.0  # it is chosen only if the user says that there are subcarriers
    is_blocks = length % SUBCARRIERS_PER_RESOURCE_BLOCK == 0 and length > 24
    is_fft = length >= 64 and (_is_power_of_two(length) or _is_power_of_two(length - 1))
    is_usual = is_blocks or is_fft or length in WIFI_TONES
    size = _length_cost(length, is_usual, length in (12, 16, 24, 32) or length % 100 in (0, 1))
    # A common delay turns the phase from tone to tone, so only the magnitude counts here.
    roughness = _curve(_step_db(abs(traits.correlation)), {-9: 0, -3: 3.5})
    if abs(traits.correlation) < 0.3:
        return size + roughness + 1  # independent tones, which have no delays to judge
    no_delay = _curve(traits.delay_bias, {-0.4: 0.7, -0.15: 1.3, 0.15: 1.3, 0.4: 0})
    long_delay = _curve(abs(cmath.phase(traits.correlation)), {0.8: 0, 1.6: 2})
    constant = 4.0 if _step_db(traits.correlation.real) < -65 else 0.0
    # The rows of a panel of antennas are smooth too, but with a jump from each row to the next.
    not_band_limited = 1.5 * _exponential_likeness(traits.growth, zero_below=1.2, full_from=1.5)
    return size + roughness + no_delay + long_delay + constant + not_band_limited


def _is_round(length: int) -> bool:
    return length % 10 == 0 or _is_power_of_two(length) or length == 5


def _time_cost(length: int, traits: Traits) -> float:
    is_slots = length % SYMBOLS_PER_SLOT == 0 and length <= 20 * SYMBOLS_PER_SLOT
    size = _length_cost(length, is_slots, _is_round(length))
    roughness = _curve(_step_db(traits.correlation.real), {-10: 0, -7: 1, -1: 4})
    one_sided = _curve(traits.delay_bias, {-0.5: 1.5, -0.15: 0, 0.15: 0, 0.5: 2})
    return size + roughness + one_sided


def _drop_cost(length: int, traits: Traits) -> float:
    size = 0.5 if length % 10 == 0 else 1.5 if _is_round(length) else 0.5 + math.log(length)
    smoothness = _curve(_step_db(traits.correlation.real), {-10: 6, -2: 0})
    directions = _curve(traits.peakedness, {1.15: 0, 1.6: 4})
    return size + smoothness + directions


def _user_antenna_cost(length: int, traits: Traits) -> float:
    if length > MAX_USER_ANTENNAS:
        return math.inf
    return _curve(traits.path_sharing, {0.05: 3, 0.3: 0.5})


def role_costs(length: int, traits: Traits) -> Costs:
    return Costs(
        antenna=_antenna_cost(length, traits),
        user=_user_cost(length, traits),
        subcarrier=_subcarrier_cost(length, traits),
        time=_time_cost(length, traits),
        drop=_drop_cost(length, traits),
        user_antenna=_user_antenna_cost(length, traits),
    )
