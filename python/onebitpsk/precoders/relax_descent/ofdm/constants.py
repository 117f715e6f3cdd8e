"""The constants of relax-descent with OFDM. benchmarks/tune.py searches them."""

from functools import lru_cache
from typing import NamedTuple

from ....phy.dac import Dac
from ....phy.ofdm import Ofdm
from ....phy.qam import Qam
from ....phy.user_modulations import UserModulations
from ..gains import GainRule, rule_for_users
from ..schedule import Pass, Ramp, Schedule

REFERENCE_OCCUPANCY = 0.8
MIN_OCCUPANCY = 0.3  # on an emptier grid, still longer steps would overshoot


class DacTuning(NamedTuple):
    """A DAC's schedule at the reference occupancy, and how it follows the occupancy.

    The empty subcarriers take any error for free, so the more there are, the longer a step can be.
    """

    schedule: Schedule
    step_exponents: tuple[float, float]  # steps fall with these powers: relaxing, and rounding
    growth_exponent: float  # the relaxing passes' growth above 1 rises with this power
    backoff: float  # of the gain, beyond that of the GainRule
    backoff_exponent: float  # it falls with this power


GAIN_RULES = {
    Qam(4).half_distance: GainRule(
        min_share=0.05,
        strength_exponent=0.053,
        backoff=0.685,
        evenness_exponent=1.061,
        headroom=0.363,
        variation_exponent=0.783,
    ),
    Qam(64).half_distance: GainRule(
        min_share=0.36,
        strength_exponent=0.131,
        backoff=0.668,
        evenness_exponent=1.2,
        headroom=1.14,
        variation_exponent=1.026,
    ),
}
TUNINGS = {
    "3-level": DacTuning(
        schedule=Schedule(
            start_gain=1.9,
            start_ci_step=0.8,
            relaxing=Ramp(
                first=Pass(step=0.399, growth=1.084, feedback=1, ci_step=0.979),
                last=Pass(step=2.174, growth=1.439, feedback=0.668, ci_step=1),
                lone=0.554,
                boost=Pass(step=0.55, growth=0.75, feedback=0.55, ci_step=0),
            ),
            rounding=Ramp(
                first=Pass(step=1.174, growth=1.0, feedback=0.324, ci_step=1),
                last=Pass(step=1.394, growth=0.994, feedback=0.066, ci_step=0.938),
                lone=0.95,
                boost=Pass(step=-0.14, growth=0.04, feedback=0, ci_step=0),
            ),
            rounding_regularisation=0.361,
            start_feedback=0.56,
        ),
        step_exponents=(0.188, 0.52),
        growth_exponent=0.187,
        backoff=0.956,
        backoff_exponent=0.05,
    ),
    "2-level": DacTuning(
        schedule=Schedule(
            start_gain=1.484,
            start_ci_step=0.287,
            relaxing=Ramp(
                first=Pass(step=0.963, growth=1.809, feedback=1, ci_step=1),
                last=Pass(step=4.111, growth=3.214, feedback=0.367, ci_step=0.779),
                lone=0.475,
                boost=Pass(step=-0.872, growth=-0.839, feedback=1.058, ci_step=0),
            ),
            rounding=Ramp(
                first=Pass(step=0.987, growth=0.991, feedback=0.35, ci_step=0.829),
                last=Pass(step=1.08, growth=1.05, feedback=0.1, ci_step=0.769),
                lone=0.533,
                boost=Pass(step=0.22, growth=0.083, feedback=0.32, ci_step=0),
            ),
            rounding_regularisation=0.926,
        ),
        step_exponents=(0.502, 0.647),
        growth_exponent=-0.027,
        backoff=0.95,
        backoff_exponent=0.1,
    ),
}


def tuning_for(dac: Dac) -> DacTuning:
    """Any other DAC takes that of the two whose spacing is nearer to its own."""
    return TUNINGS["2-level" if dac.spacing > 1.5 else "3-level"]


def _fullness(grid: Ofdm) -> float:
    return max(grid.occupied / grid.fft_length, MIN_OCCUPANCY) / REFERENCE_OCCUPANCY


def _scaled(ramp: Ramp, step_factor: float, growth_factor: float) -> Ramp:
    def scaled(rule: Pass, neutral_growth: float) -> Pass:
        growth = neutral_growth + growth_factor * (rule.growth - neutral_growth)
        return rule._replace(step=step_factor * rule.step, growth=growth)

    return Ramp(scaled(ramp.first, 1), scaled(ramp.last, 1), ramp.lone, scaled(ramp.boost, 0))


@lru_cache(maxsize=64)
def schedule_for(dac: Dac, grid: Ofdm) -> Schedule:
    tuning = tuning_for(dac)
    schedule = tuning.schedule
    fullness = _fullness(grid)
    relaxing_step, rounding_step = (fullness**-exponent for exponent in tuning.step_exponents)
    return schedule._replace(
        relaxing=_scaled(schedule.relaxing, relaxing_step, fullness**tuning.growth_exponent),
        rounding=_scaled(schedule.rounding, rounding_step, 1),
    )


@lru_cache(maxsize=64)
def gain_rule_for(modulations: UserModulations, dac: Dac, grid: Ofdm) -> GainRule:
    tuning = tuning_for(dac)
    rule = rule_for_users(GAIN_RULES, modulations).for_dac(dac)
    backoff = tuning.backoff * _fullness(grid) ** -tuning.backoff_exponent
    return rule._replace(backoff=backoff * rule.backoff)
