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
from .plan import FlatPlan, make_plans
from .settings import Options, Settings, make_settings

CANDIDATES = 512
PROBES = 16
PROBE_WEIGHT = 1 / 80  # the share of all vectors that are taken to be as hard as the probes
# Margins are judged in noise of which this many standard deviations fit into the least planned one.
DESIGN_SIGMAS = 4.5
LOWER_SCALES = 10 ** (-np.arange(0.5, 10, 0.5) / 20)  # of the planned gain, tried in turn
# A probe gets the caller's effort, up to these limits.
MAX_PASSES = 16
MAX_RESCUE_PASSES = 2
MAX_SEARCH_MOVES = 32
# If lowering the gain has cut the error rate by this factor, still rarer vectors than the probes
# would fail too. Where that is cheap, as with uncorrelated users, the gain gets a reserve for them.
STEEP_FALL = 2
RESERVE = 10 ** (-0.75 / 20)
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
    to_probe = np.flatnonzero(~resembles_rayleigh(channels))
    if not to_probe.size:
        return scales
    probe_options = Options(
        iterations=options.iterations and min(options.iterations, MAX_PASSES),
        passes=options.passes and min(options.passes, MAX_PASSES),
        rescue_passes=min(options.rescue_passes, MAX_RESCUE_PASSES),
        search_moves=options.search_moves and min(options.search_moves, MAX_SEARCH_MOVES),
        give_up_db=options.give_up_db,
        gain_db=0.0,
    )
    settings = make_settings(modulations, channels.shape[-1], dac, probe_options)
    for first in range(0, len(to_probe), CHANNELS_AT_ONCE):
        some = to_probe[first : first + CHANNELS_AT_ONCE]
        for is_chosen, plan in make_plans(channels[some], settings):
            chosen = some[is_chosen]
            scales[chosen] = _best_scales(channels[chosen], plan, settings, kernel)
    return scales


def _best_scales(
    channels: Complex, plan: FlatPlan, settings: Settings, kernel: Kernel | None
) -> Real:
    """Lower each channel's gain step by step, for as long as that lowers the error rate."""
    probes = _hardest_vectors(plan, settings.modulations)
    x = np.zeros((*probes.shape[:2], settings.antennas), np.complex64)

    def error_rates(scale: float, is_chosen: Array) -> Real:
        """Only the chosen channels' entries of the result are valid."""
        run = make_descent(channels[is_chosen], np.full(is_chosen.sum(), scale), settings, kernel)
        x[is_chosen] = run(probes[is_chosen])
        return _error_rates(x, probes, scale, plan, settings.modulations)

    scales = np.ones(len(channels))
    is_improving = np.ones(len(channels), bool)
    planned_rates = least_rates = error_rates(1.0, is_improving)
    for scale in LOWER_SCALES:
        rates = error_rates(scale, is_improving)
        is_improving &= rates < least_rates
        if not is_improving.any():
            break
        scales[is_improving] = scale
        least_rates = np.where(is_improving, rates, least_rates)
    needs_reserve = (planned_rates > STEEP_FALL * least_rates) & ~plan.channels.is_correlated
    return np.where(needs_reserve, RESERVE * scales, scales)


@lru_cache(maxsize=16)
def _candidates(modulations: UserModulations) -> tuple[SymbolIndices, Complex]:
    indices = probe_indices(CANDIDATES, modulations.orders)
    return indices, modulations.points(indices).astype(np.complex64)


def _hardest_vectors(plan: FlatPlan, modulations: UserModulations) -> SymbolIndices:
    """Return (B, PROBES, K): the candidates with the least bound on their gain.

    If z is the zero-forcing of a vector, no x within the DACs' range reaches a greater gain than
    |z|_1 / |z|_2^2, with both norms taken over I and Q.
    """
    indices, points = _candidates(modulations)
    weights = plan.amplitudes[..., None] * plan.relaxing_directions.conj()
    parts = (points @ weights.astype(np.complex64)).view(np.float32)
    bounds = abs(parts).sum(axis=-1) / (np.einsum("btn,btn->bt", parts, parts) + TINY)
    return indices[bounds.argsort(axis=-1, kind="stable")[:, :PROBES]]


def _error_rates(
    x: Complex, probes: SymbolIndices, scale: float, plan: FlatPlan, modulations: UserModulations
) -> Real:
    """Return (B,): the Chernoff bound on the error rate, if all other vectors keep their margins."""
    gains = scale * plan.common_gain[:, None] * plan.amplitudes
    received = divide_or_zero(x @ transpose(plan.channels.rows), gains[:, None])
    offsets = (received - modulations.points(probes)) / modulations.half_distance
    normals = modulations.normals(probes)
    kept_margins = np.maximum(1 + (normals.conj() * offsets[..., None]).real, 0)

    is_served = plan.relative_gains > 0
    least_gain = np.where(is_served, plan.relative_gains, np.inf).min(axis=-1, keepdims=True)
    planned_sigmas = (scale * DESIGN_SIGMAS * plan.relative_gains / least_gain)[:, None, :, None]
    of_probes = np.exp(-0.5 * (planned_sigmas * kept_margins) ** 2)
    of_others = np.exp(-0.5 * planned_sigmas**2)
    is_edge = (normals != 0) & is_served[:, None, :, None]
    return (is_edge * (PROBE_WEIGHT * of_probes + of_others)).sum(axis=(1, 2, 3))
