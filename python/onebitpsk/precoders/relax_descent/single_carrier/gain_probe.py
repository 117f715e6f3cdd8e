"""Lowers a QAM gain that the hardest vectors of symbols do not reach.

A user must know its gain, so all vectors on a channel share one. A few of them cannot reach it, and
those make an error floor. They are too rare for random probes, so the hardest of many are picked by
a bound, and only they are precoded.
"""

from functools import lru_cache

import numpy as np

from ....phy.dac import Dac
from ....phy.draws import probe_indices
from ....phy.types import Array, Complex, Real, SymbolIndices
from ....phy.user_modulations import UserModulations
from ...levels import transpose
from ...native import Kernel
from ..gains import TINY
from ..probing import resembles_rayleigh
from .channel import divide_or_zero
from .descent import make_descent
from .effort import Options, is_dense
from .plan import FlatPlan, make_plans
from .settings import Settings, make_settings

CANDIDATES = 512
CANDIDATES_IF_SMALL = 2048  # for a dense constellation on a small matrix, where they are cheap
PROBES = 16
# A matrix up to this size has too few entries to tell a real cell from Rayleigh fading.
SMALL_MATRIX_ANTENNAS = 64
SMALL_MATRIX_ENTRIES = 256
# Margins are judged in noise of which this many standard deviations fit into the least planned one.
# A dense constellation gets errors from a smaller shortfall, so it is judged more strictly.
DESIGN_SIGMAS = 4.5
DENSE_DESIGN_SIGMAS = 4.8
SCALES = 10 ** (-np.arange(0.5, 10, 0.5) / 20)  # of the planned gain, tried in turn
# On a channel that resembles Rayleigh fading, the plan is more precise than so few probes. Unless
# the constellation is dense, a lower gain must then cut the error rate by this factor.
TRUST_IN_PLAN = 2
HALF_STEP = 10 ** (0.25 / 20)
# A probe gets the caller's effort, up to these limits.
MAX_PASSES = 16
MAX_RESCUE_PASSES = 2
MAX_SEARCH_MOVES = 32
# Where the probes lower the gain this far, rarer vectors would fail at a still lower one, and make
# many errors in a dense constellation. So the gain gets a reserve, unless correlated users make
# that too costly, or the users are so few that no vector is much harder than the probes.
RESERVE_BELOW = 10 ** (-0.9 / 20)
RESERVE = 10 ** (-0.5 / 20)
RESERVE_FROM_USERS = 5
FAILING_SHARE = 0.05  # with so many of the probes' symbols wrong, a lower gain is always tried
CHANNELS_AT_ONCE = 16  # this bounds the memory that the candidates take


def measure_gain_scales(
    channels: Complex,
    modulations: UserModulations,
    dac: Dac,
    options: Options,
    kernel: Kernel | None,
) -> Real:
    """Return for each of the channels (B, K, Nt) a factor for its planned gain, of at most 1."""
    scales = np.ones(len(channels))
    if not modulations.needs_gain or not len(channels):
        return scales
    to_probe = np.flatnonzero(_needs_probing(channels))
    if not to_probe.size:
        return scales
    probe_options = Options(
        iterations=options.iterations and min(options.iterations, MAX_PASSES),
        passes=options.passes and min(options.passes, MAX_PASSES),
        rescue_passes=min(options.rescue_passes, MAX_RESCUE_PASSES),
        search_moves=options.search_moves and min(options.search_moves, MAX_SEARCH_MOVES),
        give_up_db=options.give_up_db,
        gain_db=0.0,
        equal_margins=options.equal_margins,
    )
    settings = make_settings(modulations, channels.shape[-1], dac, probe_options)
    for first in range(0, len(to_probe), CHANNELS_AT_ONCE):
        some = to_probe[first : first + CHANNELS_AT_ONCE]
        for is_chosen, plan in make_plans(channels[some], settings):
            chosen = some[is_chosen]
            scales[chosen] = _best_scales(channels[chosen], plan, settings, kernel)
    return scales


def _is_small(channels: Complex) -> bool:
    _, users, antennas = channels.shape
    return antennas <= SMALL_MATRIX_ANTENNAS and users * antennas <= SMALL_MATRIX_ENTRIES


def _candidate_count(plan: FlatPlan, modulations: UserModulations) -> int:
    if is_dense(modulations) and _is_small(plan.channels.rows):
        return CANDIDATES_IF_SMALL
    return CANDIDATES


def _needs_probing(channels: Complex) -> Array:
    """Return for each channel whether the planned gain might be too high for it."""
    if _is_small(channels):
        return np.ones(len(channels), bool)
    return ~resembles_rayleigh(channels)


def _best_scales(
    channels: Complex, plan: FlatPlan, settings: Settings, kernel: Kernel | None
) -> Real:
    """Lower each channel's gain until the error rate no longer falls, and try half a step back."""
    modulations = settings.modulations
    probes = _hardest_vectors(plan, modulations)
    x = np.zeros((*probes.shape[:2], settings.antennas), np.complex64)

    def try_scales(trial_scales: Real, is_tried: Array) -> tuple[Real, Real]:
        run = make_descent(channels[is_tried], trial_scales[is_tried], settings, kernel)
        x[is_tried] = run(probes[is_tried])
        return _judge(x, probes, trial_scales, plan, modulations)

    scales = np.ones(len(channels))
    is_searching = np.ones(len(channels), bool)
    least_rates, _ = try_scales(scales, is_searching)
    if not is_dense(modulations):
        least_rates[resembles_rayleigh(channels)] /= TRUST_IN_PLAN
    for scale in SCALES:
        rates, wrong_shares = try_scales(np.full(len(channels), scale), is_searching)
        is_better = is_searching & (rates < least_rates)
        scales[is_better] = scale
        least_rates[is_better] = rates[is_better]
        is_searching &= is_better | (wrong_shares > FAILING_SHARE)
        if not is_searching.any():
            break
    if (is_lowered := scales < 1).any():
        rates, _ = try_scales(HALF_STEP * scales, is_lowered)
        scales[is_lowered & (rates < least_rates)] *= HALF_STEP
    if is_dense(modulations) and channels.shape[1] >= RESERVE_FROM_USERS:
        scales[(scales < RESERVE_BELOW) & ~plan.channels.is_correlated] *= RESERVE
    return scales


@lru_cache(maxsize=16)
def _candidates(modulations: UserModulations, count: int) -> tuple[SymbolIndices, Complex]:
    indices = probe_indices(count, modulations.orders)
    return indices, modulations.points(indices).astype(np.complex64)


def _hardest_vectors(plan: FlatPlan, modulations: UserModulations) -> SymbolIndices:
    """Return (B, PROBES, K): the candidates with the least bound on their gain.

    If z is the zero-forcing of a vector, no x within the DACs' range reaches a greater gain than
    |z|_1 / |z|_2^2, with both norms taken over I and Q.
    """
    indices, points = _candidates(modulations, _candidate_count(plan, modulations))
    weights = plan.amplitudes[..., None] * plan.relaxing_directions.conj()
    parts = (points @ weights.astype(np.complex64)).view(np.float32)
    bounds = abs(parts).sum(axis=-1) / (np.einsum("btn,btn->bt", parts, parts) + TINY)
    return indices[bounds.argsort(axis=-1, kind="stable")[:, :PROBES]]


def _judge(
    x: Complex, probes: SymbolIndices, scales: Real, plan: FlatPlan, modulations: UserModulations
) -> tuple[Real, Real]:
    """Return a measure of each channel's error rate, and the share of the probes' wrong symbols.

    The measure is the Chernoff bound, if all vectors but the probes keep their planned margins.
    """
    gains = (scales * plan.common_gain)[:, None] * plan.amplitudes
    received = divide_or_zero(x @ transpose(plan.channels.rows), gains[:, None])
    offsets = (received - modulations.points(probes)) / modulations.half_distance
    normals = modulations.normals(probes)
    kept_margins = np.maximum(1 + (normals.conj() * offsets[..., None]).real, 0)

    is_served = plan.relative_gains > 0
    least_gain = np.where(is_served, plan.relative_gains, np.inf).min(axis=-1, keepdims=True)
    sigmas = scales[:, None] * (DENSE_DESIGN_SIGMAS if is_dense(modulations) else DESIGN_SIGMAS)
    planned_sigmas = (sigmas * plan.relative_gains / least_gain)[:, None, :, None]
    of_probes = np.exp(-0.5 * (planned_sigmas * kept_margins) ** 2)
    of_others = np.exp(-0.5 * planned_sigmas**2)
    is_edge = (normals != 0) & is_served[:, None, :, None]
    probe_share = PROBES / _candidate_count(plan, modulations)
    rates = (is_edge * (probe_share * of_probes + of_others)).sum(axis=(1, 2, 3))
    return rates, (is_edge & (kept_margins == 0)).any(axis=-1).mean(axis=(1, 2))
