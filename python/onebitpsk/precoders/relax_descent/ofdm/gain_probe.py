"""Measures which gain suits a wideband channel, by precoding two hard symbols at several gains."""

from functools import lru_cache

import numpy as np

from ....phy.draws import probe_indices
from ....phy.ofdm import Ofdm, to_time
from ....phy.types import Real, SymbolIndices
from ....phy.user_modulations import UserModulations
from ..probing import resembles_rayleigh
from ..schedule import Passes
from .channel import WidebandChannel
from .descent import Descent
from .plan import Plan

# Even in Rayleigh fading, peaks limit the gain if a sample's power varies by more than this many
# half distances of the densest constellation. That happens where one user takes most of the power.
MAX_VARIATION = 2.2
MIN_RAYLEIGH_SHARE = 0.8  # of a few subcarriers, which must pass for Rayleigh fading

# The probes are picked from this many candidates, or from more if their points are still fewer than
# this. On a small grid, a single bad symbol already makes a floor.
MIN_CANDIDATES = 64
MIN_CANDIDATE_POINTS = 2**14
MAX_CANDIDATES = 512
PEAKING_USERS = 4  # the candidates' peaks are taken from so many users, who take the most power
# The kernel precodes 16 symbols at a time, so two at eight gains cost no more than one would.
PROBES = 2
PROBED_DB = np.array([-6, -4, -2.5, -1.5, -0.75, 0, 0.75, 1.5])  # against the planned gain
MAX_PASSES = Passes(16, 4)

CHOICES_DB = np.linspace(PROBED_DB[0], PROBED_DB[-1], 151)
TRUST_IN_PLAN = 0.05  # a change of x dB must win this many times x^2 dB, as two symbols are few
# With one user, many antennas peak at once, and only rare symbols are as hard as the probes. So
# from 64-QAM on, their errors are divided by 1 + RARITY v^2 / d. Here v is the variation of a
# sample's power, and d the half distance.
RARITY = 0.7
MAX_RARITY = 3.0
RARITY_FROM_ORDER = 64
# Beyond these limits, the rare symbols would then make a floor. Line of sight has a greater v.
RARITY_UP_TO_VARIATION = 0.75
RARITY_UP_TO_OCCUPANCY = 0.6
RARITY_FROM_SUBCARRIERS = 100
RARITY_UP_TO_SUBCARRIERS = 300  # on a larger grid, every symbol has high peaks
SAFE_ERROR = 0.15  # a higher gain may bring the errors up to this, but may not raise larger ones


def needs_probing(channel: WidebandChannel, plan: Plan, modulations: UserModulations) -> bool:
    """Return whether the channel is unlike those for which the planned gain is known to hold."""
    if plan.variation > MAX_VARIATION * modulations.densest.half_distance:
        return True
    is_rayleigh = resembles_rayleigh(channel.matrices[plan.sampled_subcarriers[::3]])
    return bool(is_rayleigh.mean() < MIN_RAYLEIGH_SHARE)


def measure_gain_scale(
    descent: Descent, plan: Plan, passes: Passes, modulations: UserModulations, grid: Ofdm
) -> float:
    """Return the factor for the planned gain that leaves the most room for noise."""
    indices = np.tile(_hardest_symbols(plan, modulations, grid), (len(PROBED_DB), 1, 1))
    scales = 10 ** (PROBED_DB.repeat(PROBES) / 20)
    passes = Passes(*map(min, passes, MAX_PASSES))
    errors = descent.run(indices, scales, passes, descent.empty_levels(len(indices)))
    errors = errors.reshape(len(PROBED_DB), PROBES).mean(axis=1)
    errors /= _rarity(plan, modulations, grid)

    errors = np.exp(np.interp(CHOICES_DB, PROBED_DB, np.log(errors + 1e-6)))
    # A typical symbol has about half of a hard one's errors. The square stands for the error floor
    # that the hard ones make themselves.
    tolerated_noise_db = CHOICES_DB - 10 * np.log10(1 + errors / 2 + 2 * errors**2)
    scores = tolerated_noise_db - TRUST_IN_PLAN * CHOICES_DB**2
    planned_error = float(np.interp(0, CHOICES_DB, errors))
    is_risky = (CHOICES_DB > 0.01) & (errors > max(SAFE_ERROR, planned_error))
    return float(10 ** (CHOICES_DB[np.where(is_risky, -np.inf, scores).argmax()] / 20))


def _rarity(plan: Plan, modulations: UserModulations, grid: Ofdm) -> float:
    is_dense = modulations.needs_gain and modulations.densest.order >= RARITY_FROM_ORDER
    most_subcarriers = min(RARITY_UP_TO_OCCUPANCY * grid.fft_length, RARITY_UP_TO_SUBCARRIERS)
    suits_grid = RARITY_FROM_SUBCARRIERS <= grid.occupied <= most_subcarriers
    suits_users = len(plan.gains) == 1 and plan.variation <= RARITY_UP_TO_VARIATION
    if not (is_dense and suits_grid and suits_users):
        return 1.0
    return min(1 + RARITY * plan.variation**2 / modulations.densest.half_distance, MAX_RARITY)


def _hardest_symbols(plan: Plan, modulations: UserModulations, grid: Ofdm) -> SymbolIndices:
    """Return (PROBES, S, K): the candidates whose power has the highest peaks in time."""
    candidates = _candidates(modulations, grid)
    powers = np.zeros((len(candidates), grid.fft_length), np.float32)
    for user in plan.user_powers.argsort(kind="stable")[-PEAKING_USERS:]:
        share = plan.user_powers[user] / (plan.user_powers.max() or 1)
        powers += np.float32(share) * _sample_powers(modulations, grid, int(user))
    peakedness = np.einsum("tn,tn,tn->t", powers, powers, powers)
    return candidates[peakedness.argsort(kind="stable")[-PROBES:]]


@lru_cache(maxsize=4)
def _candidates(modulations: UserModulations, grid: Ofdm) -> SymbolIndices:
    count = max(MIN_CANDIDATES, min(MIN_CANDIDATE_POINTS // grid.occupied, MAX_CANDIDATES))
    indices = probe_indices(count * grid.occupied, modulations.orders)
    return indices.reshape(count, grid.occupied, -1)


@lru_cache(maxsize=16)
def _sample_powers(modulations: UserModulations, grid: Ofdm, user: int) -> Real:
    """Return (candidates, N): the power in time of one user's part of each candidate."""
    points = modulations.each[user].points[_candidates(modulations, grid)[..., user, None]]
    return (abs(to_time(grid, points)[..., 0]) ** 2).astype(np.float32)
