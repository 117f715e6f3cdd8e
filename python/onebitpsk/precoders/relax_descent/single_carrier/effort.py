"""How much work a vector on a flat channel gets, and with which constants."""

from typing import NamedTuple

import numpy as np

from ....phy.dac import Dac
from ....phy.level_dac import LevelDac
from ....phy.user_modulations import UserModulations
from ...gain_offsets import GainDb
from ..gains import GainRule, rule_for_users
from ..schedule import Passes, Schedule
from .constants import (
    BACKOFF_FOR_256_QAM,
    MIN_SHARE_FACTOR_WITH_PAIRS,
    SOUGHT_MARGIN_FOR_256_QAM,
    TUNINGS,
    SearchRule,
)

DENSE_FROM_ORDER = 64
# From so many DAC steps in the margin on, uncorrelated users need less work.
WIDE_MARGIN_FOR_PSK = 15
WIDE_MARGIN_FOR_QAM = 10

MOVES_PER_RESCUE_PASS = 64  # from 128 antennas on
MIN_MOVES = 12  # a rescue makes at least so many, once it has been set up
MIN_MOVES_FOR_PSK_PAIRS = 6
SMALL_ARRAY = 32  # antennas
MAX_STEP_COST_AMONG_FEW = 2.0  # with pairs on up to twice as many antennas; it admits most steps

PAIRS_FROM_ORDER = 8  # for spatially correlated users
PAIRS_PER_ANTENNA = 0.625
PAIRS_PER_ANTENNA_IF_CORRELATED = 2
MIN_PAIRS = 64
# After a round of so many moves, the search lists its moves anew.
ROUND_WITH_PAIRS = 16
ROUND_WITHOUT_PAIRS = 256


class Options(NamedTuple):
    """As the caller gave them. None leaves the choice to the method."""

    iterations: int | None
    passes: int | None
    rescue_passes: int
    search_moves: int | None
    give_up_db: float
    gain_db: GainDb
    equal_margins: bool = False  # for a caller that has shared the power by scaling the rows


class Effort(NamedTuple):
    """A FlatTuning, fitted to a link and to the options."""

    gain_rule: GainRule
    schedule: Schedule
    zero_forcing_share: float
    search: SearchRule
    passes: Passes
    search_moves: int  # for every vector
    rescue_moves: int  # the most further moves for a vector whose margin falls short
    min_moves: int  # of a rescue, once it has been set up
    pairs: int  # the most pairs of steps among a vector's moves
    round_length: int  # after so many moves, they are listed anew for the best vector


def margin_in_dac_steps(modulations: UserModulations, antennas: int, dac: Dac) -> float:
    """Return the margin that zero-forcing gives in Rayleigh fading, in steps of one DAC."""
    users = len(modulations.each)
    gain = np.sqrt(2 * antennas * max(antennas - users, 0) / users)
    return float(modulations.half_distance * gain / dac.spacing)


def is_dense(modulations: UserModulations) -> bool:
    return modulations.densest.order >= DENSE_FROM_ORDER


def _default_work(
    kind: str, modulations: UserModulations, antennas: int, dac: Dac, is_correlated: bool
) -> tuple[Passes, int]:
    """Return the passes, and the search's moves for every vector.

    They only need to suit a typical vector. One that is still short of its margin afterwards gets
    the rescue moves too.
    """
    margin = margin_in_dac_steps(modulations, antennas, dac)
    if kind == "bpsk":
        return Passes(6, 2), 8
    if kind == "free gain" and is_correlated:
        return Passes(7, 2), 0
    if kind == "free gain":
        return Passes(2 if margin >= WIDE_MARGIN_FOR_PSK else 4, 2), 0
    if is_correlated:
        return Passes(12, 4), 32 if is_dense(modulations) else 24
    if margin >= WIDE_MARGIN_FOR_QAM:
        return Passes(4, 2), 0
    return Passes(4, 2), 12 if is_dense(modulations) else 8


def _pairs(modulations: UserModulations, antennas: int, dac: Dac, is_correlated: bool) -> int:
    """Return how many pairs of steps the search tries. They pay only where margins are narrow."""
    if not isinstance(dac, LevelDac):
        return 0
    if is_correlated and modulations.densest.order >= PAIRS_FROM_ORDER:
        return PAIRS_PER_ANTENNA_IF_CORRELATED * antennas
    return max(int(PAIRS_PER_ANTENNA * antennas), MIN_PAIRS) if modulations.needs_gain else 0


def _rescue_moves(rescue_passes: int, antennas: int, needs_gain: bool, has_pairs: bool) -> int:
    """A move takes longer with the four edges of QAM, and longer still among pairs."""
    moves = rescue_passes * min(antennas // 2 + 1, MOVES_PER_RESCUE_PASS)
    if has_pairs:
        return moves // 4
    return moves // 2 if needs_gain else moves


def _fitted_search(
    rule: SearchRule, modulations: UserModulations, antennas: int, dac: Dac, has_pairs: bool
) -> SearchRule:
    # A small array has few steps to choose from, so more of them are tried.
    if has_pairs and antennas <= 2 * SMALL_ARRAY:
        rule = rule._replace(max_step_cost=MAX_STEP_COST_AMONG_FEW)
    else:
        rule = rule._replace(max_step_cost=rule.max_step_cost * max(SMALL_ARRAY / antennas, 1))
    if _is_256_qam(modulations) and dac.spacing >= 1:
        rule = rule._replace(sought_margin=SOUGHT_MARGIN_FOR_256_QAM)
    return rule


def _fitted_gain_rule(
    rule: GainRule, modulations: UserModulations, options: Options, searches_pairs: bool
) -> GainRule:
    if options.equal_margins:
        rule = rule.with_equal_margins()
    if _is_256_qam(modulations):
        return rule._replace(backoff=BACKOFF_FOR_256_QAM * rule.backoff)
    if modulations.needs_gain and searches_pairs:
        return rule._replace(min_share=MIN_SHARE_FACTOR_WITH_PAIRS * rule.min_share)
    return rule


def _is_256_qam(modulations: UserModulations) -> bool:
    return modulations.needs_gain and modulations.densest.order == 256


def make_effort(
    modulations: UserModulations, antennas: int, dac: Dac, options: Options, is_correlated: bool
) -> Effort:
    if modulations.needs_gain:
        kind = "fixed gain"
    else:
        kind = "bpsk" if modulations.orders.max() == 2 else "free gain"
    rules, schedule, zero_forcing_share, search, changes = TUNINGS[kind]
    if is_correlated:
        schedule = schedule._replace(start_ci_step=changes.start_ci_step)
        zero_forcing_share = changes.zero_forcing_share
        search = search._replace(
            rescue_below=changes.rescue_below, max_step_cost=changes.max_step_cost
        )

    passes, search_moves = _default_work(kind, modulations, antennas, dac, is_correlated)
    if options.search_moves is not None:
        search_moves = options.search_moves
    pairs = _pairs(modulations, antennas, dac, is_correlated)
    rescue_moves = _rescue_moves(options.rescue_passes, antennas, modulations.needs_gain, pairs > 0)
    searches_pairs = pairs > 0 and search_moves + rescue_moves > 0
    gain_rule = rule_for_users(rules, modulations).for_dac(dac)
    if is_correlated:  # the power then follows the difference of two points, which peaks higher
        gain_rule = gain_rule._replace(max_peak=2 * gain_rule.max_peak)
    return Effort(
        gain_rule=_fitted_gain_rule(gain_rule, modulations, options, searches_pairs),
        schedule=schedule,
        zero_forcing_share=zero_forcing_share,
        search=_fitted_search(search, modulations, antennas, dac, has_pairs=pairs > 0),
        passes=passes.overridden(options.iterations, options.passes),
        search_moves=search_moves,
        rescue_moves=rescue_moves,
        min_moves=MIN_MOVES_FOR_PSK_PAIRS if pairs and not modulations.needs_gain else MIN_MOVES,
        pairs=pairs,
        round_length=ROUND_WITH_PAIRS if pairs else ROUND_WITHOUT_PAIRS,
    )
