"""Everything that the descent on a flat channel needs to know, before it sees the channel."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....phy.dac import Dac
from ....phy.level_dac import LevelDac
from ....phy.user_modulations import UserModulations
from ...gain_offsets import GainDb, gain_offsets
from ..gains import GainRule, rule_for_users
from ..schedule import Passes, Schedule
from ..served_users import load_regularisation, min_orthogonal_share
from .constants import (
    BACKOFF_FOR_256_QAM,
    MIN_SHARE_FACTOR_WITH_PAIRS,
    RATE_PASSES,
    RATE_SCHEDULE,
    SOUGHT_MARGIN_FOR_256_QAM,
    TUNINGS,
    SearchRule,
)

MOVES_PER_RESCUE_PASS = 64  # from 128 antennas on
SMALL_ARRAY = 32
MAX_STEP_COST_AMONG_FEW = 2.0
PAIRS_FROM_ORDER = 8  # for spatially correlated users
MIN_PAIRS = 64
PARTNERS = 4
MAX_PARTNER_WINDOW = 128
ROUND_WITH_PAIRS = 16
ROUND_WITHOUT_PAIRS = 256
# From so many DAC steps in the margin on, uncorrelated users need less work.
WIDE_MARGIN_FOR_PSK = 15
WIDE_MARGIN_FOR_QAM = 10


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
    pairs: int  # the most pairs of steps among a vector's moves
    round_length: int  # after so many moves, they are listed anew for the best vector


@dataclass(frozen=True, eq=False)  # `make_settings` shares them, and identity is quick to hash
class Settings:
    modulations: UserModulations
    antennas: int
    dac: Dac
    efforts: tuple[Effort, Effort]  # for uncorrelated users, and for spatially correlated ones
    gain_offsets: tuple[float, ...]  # of the users
    is_gain_fixed: bool  # if not, each vector finds its own
    is_whitened: bool  # if not, the relaxing passes weigh the errors as the rounding ones do
    give_up_db: float
    regularisation: float  # of the relaxing passes
    min_orthogonal_share: float
    correlated_from: float  # the mean noise enhancement from which users count as correlated
    # Each antenna forms pairs with `partners` of the `partner_window` antennas that follow it.
    partners: int
    partner_window: int
    # The rounding passes are regularised for correlated users, and for amplitudes this far apart.
    unequal_from: float = 1.75

    # A free gain changes from pass to pass by no factor beyond these two.
    min_gain_change: float = 0.5
    max_gain_change: float = 2.0
    min_moves: int = 12  # of a search, once it has been set up
    tenure: int = 4  # a step that was taken is tabu for this many moves,
    tenure_spread: int = 4  # plus fewer than these


def margin_in_dac_steps(modulations: UserModulations, antennas: int, dac: Dac) -> float:
    """Return the margin that zero-forcing gives in Rayleigh fading, in steps of one DAC."""
    users = len(modulations.each)
    gain = np.sqrt(2 * antennas * max(antennas - users, 0) / users)
    return float(modulations.half_distance * gain / dac.spacing)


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
        return Passes(12, 4), 32 if modulations.densest.order >= 64 else 24
    return Passes(4, 2), 0 if margin >= WIDE_MARGIN_FOR_QAM else 8


def _pairs(modulations: UserModulations, antennas: int, dac: Dac, is_correlated: bool) -> int:
    """Return how many pairs of steps the search tries. They pay only where margins are narrow."""
    if not isinstance(dac, LevelDac):
        return 0
    if is_correlated:
        return 2 * antennas if modulations.densest.order >= PAIRS_FROM_ORDER else 0
    return max(antennas, MIN_PAIRS) if modulations.needs_gain else 0


def _rescue_moves(rescue_passes: int, antennas: int, needs_gain: bool, has_pairs: bool) -> int:
    """A move takes longer with the four edges of QAM, and longer still among pairs."""
    moves = rescue_passes * min(antennas // 2 + 1, MOVES_PER_RESCUE_PASS)
    return moves // (4 if has_pairs else 2 if needs_gain else 1)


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


def _effort(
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
    return Effort(
        _fitted_gain_rule(gain_rule, modulations, options, searches_pairs),
        schedule,
        zero_forcing_share,
        _fitted_search(search, modulations, antennas, dac, pairs > 0),
        passes.overridden(options.iterations, options.passes),
        search_moves,
        rescue_moves,
        pairs,
        ROUND_WITH_PAIRS if pairs else ROUND_WITHOUT_PAIRS,
    )


@lru_cache(maxsize=64)
def make_settings(
    modulations: UserModulations, antennas: int, dac: Dac, options: Options
) -> Settings:
    users = len(modulations.each)
    partner_window = min((antennas - 1) // 2, MAX_PARTNER_WINDOW)
    return Settings(
        modulations,
        antennas,
        dac,
        efforts=(
            _effort(modulations, antennas, dac, options, is_correlated=False),
            _effort(modulations, antennas, dac, options, is_correlated=True),
        ),
        gain_offsets=tuple(gain_offsets(options.gain_db, users).tolist()),
        is_gain_fixed=modulations.needs_gain,
        is_whitened=True,
        give_up_db=options.give_up_db,
        regularisation=load_regularisation(users, antennas),
        min_orthogonal_share=min_orthogonal_share(antennas, modulations.half_distance),
        correlated_from=1.25 if modulations.needs_gain else 1.5,
        partners=min(PARTNERS, partner_window),
        partner_window=partner_window,
    )


@lru_cache(maxsize=64)
def without_rescue(settings: Settings) -> Settings:
    """For a gain that many vectors are not meant to reach."""
    usual, correlated = (effort._replace(rescue_moves=0) for effort in settings.efforts)
    return replace(settings, efforts=(usual, correlated))


@lru_cache(maxsize=64)
def without_whitening(settings: Settings, options: Options) -> Settings:
    """For the objective "rate" at a low SINR. Noise then hides what a search would gain."""
    effort = settings.efforts[0]._replace(
        schedule=RATE_SCHEDULE,
        zero_forcing_share=0.0,
        passes=RATE_PASSES.overridden(options.iterations, options.passes),
        search_moves=0,
        rescue_moves=0,
    )
    correlated = effort._replace(gain_rule=settings.efforts[1].gain_rule)
    return replace(
        settings, efforts=(effort, correlated), is_gain_fixed=True, is_whitened=False, unequal_from=0
    )
