"""The constants of relax-descent on a flat channel. benchmarks/tune.py searches them."""

from typing import NamedTuple

from ....phy.psk import Psk
from ....phy.qam import Qam
from ..gains import GainRule
from ..rate import UNWHITENED_REGULARISATION
from ..schedule import Pass, Passes, Ramp, Schedule


class SearchRule(NamedTuple):
    """The constants of the tabu search. Margins are given against the planned one."""

    sought_margin: float
    kept_surplus: float  # the share of a strong user's larger margin that is sought
    rescue_below: float  # a vector with a smaller margin than this gets the further moves
    max_step_cost: float  # a step is tried if it costs at most this share of the typical gain
    max_gain: float = 1.0  # up to this relative gain, all users' margins count in one unit


class CorrelatedChanges(NamedTuple):
    """The constants that differ for spatially correlated users, who are given more time."""

    start_ci_step: float
    zero_forcing_share: float
    rescue_below: float
    max_step_cost: float


class FlatTuning(NamedTuple):
    gain_rules: dict[float, GainRule]  # for `rule_for_users`
    schedule: Schedule
    # The rounding passes' directions are the regularised ones plus this share of zero-forcing's.
    zero_forcing_share: float
    search: SearchRule
    if_correlated: CorrelatedChanges


# The mean magnitude of a complex Gaussian is this much less than its root mean square.
RAYLEIGH_UNEVENNESS = 0.114
# The tunings end at 64-QAM. 256-QAM bears less clipping, and so takes this share of the gain.
BACKOFF_FOR_256_QAM = 0.905
# With a DAC as coarse as three levels its full margin is out of reach, so the search seeks this.
SOUGHT_MARGIN_FOR_256_QAM = 0.7
# Pairs of steps leave less quantisation noise, so up to 64-QAM a strong user needs less power.
MIN_SHARE_FACTOR_WITH_PAIRS = 0.62

TUNINGS = {
    # BPSK leaves the Q component free, so its points move much further than any others.
    "bpsk": FlatTuning(
        gain_rules={Psk(2).half_distance: GainRule(min_share=0.044, strength_exponent=0.046)},
        schedule=Schedule(
            start_gain=1.595,
            start_ci_step=1,
            relaxing=Ramp(
                first=Pass(step=1.07, growth=1.199, feedback=0.588, ci_step=1, gain_push=0.452),
                last=Pass(step=1.164, growth=0.873, feedback=0.614, ci_step=0.951, gain_push=0.278),
                lone=0.786,
            ),
            rounding=Ramp(
                first=Pass(step=0.745, growth=1.062, feedback=0.106, ci_step=0.62),
                last=Pass(step=1.036, growth=1.006, feedback=0.176, ci_step=0.641),
                lone=0.787,
            ),
            rounding_regularisation=1.012,
        ),
        zero_forcing_share=0.16,
        search=SearchRule(
            sought_margin=1.14,
            kept_surplus=0.448,
            rescue_below=0.85,
            max_step_cost=1.0,
            max_gain=12,
        ),
        if_correlated=CorrelatedChanges(
            start_ci_step=1, zero_forcing_share=0.16, rescue_below=0.85, max_step_cost=1.0
        ),
    ),
    # Each vector finds its own gain: all other PSK, and 4-QAM.
    "free gain": FlatTuning(
        gain_rules={
            Psk(4).half_distance: GainRule(min_share=0.09, strength_exponent=0.08),
            Psk(256).half_distance: GainRule(min_share=0.456, strength_exponent=0.08),
        },
        schedule=Schedule(
            start_gain=2.0,
            start_ci_step=0,
            relaxing=Ramp(
                first=Pass(step=1.2, growth=1.76, feedback=0.55, ci_step=0.6, gain_push=0.3),
                last=Pass(step=1.14, growth=1.21, feedback=0.6, ci_step=0.49, gain_push=0.175),
                lone=0.57,
            ),
            rounding=Ramp(
                first=Pass(step=1.0, growth=1.02, feedback=0.13, ci_step=0.36, gain_push=0.08),
                last=Pass(step=1.04, growth=1.01, feedback=0.19, ci_step=0.77),
                lone=0.8,
            ),
            rounding_regularisation=1.0,
        ),
        zero_forcing_share=0.15,
        search=SearchRule(
            sought_margin=1.1,
            kept_surplus=0.35,
            rescue_below=0.675,
            max_step_cost=0.35,
            max_gain=12,
        ),
        if_correlated=CorrelatedChanges(
            start_ci_step=0.9, zero_forcing_share=0.08, rescue_below=0.85, max_step_cost=0.35
        ),
    ),
    # The users must know their gain: QAM from 16 points on.
    "fixed gain": FlatTuning(
        gain_rules={
            Qam(16).half_distance: GainRule(
                min_share=0.13,
                strength_exponent=0.096,
                backoff=0.71,
                evenness_exponent=1.1,
                headroom=1.95,
                variation_exponent=1.25,
                max_peak=2.33,
                usual_unevenness=RAYLEIGH_UNEVENNESS,
                load_backoff=1.05,
            ),
            Qam(64).half_distance: GainRule(
                min_share=0.57,
                strength_exponent=0.08,
                backoff=0.675,
                evenness_exponent=1.1,
                headroom=2.65,
                variation_exponent=1.25,
                max_peak=2.62,
                usual_unevenness=RAYLEIGH_UNEVENNESS,
                load_backoff=0.88,
            ),
        },
        schedule=Schedule(
            start_gain=1.335,
            start_ci_step=0,
            relaxing=Ramp(
                first=Pass(step=0.428, growth=1.761, feedback=0.927, ci_step=0.499),
                last=Pass(step=1.396, growth=0.956, feedback=0.559, ci_step=0.557),
                lone=0.799,
                boost=Pass(step=-0.201, growth=-0.331, feedback=0.864, ci_step=0),
            ),
            rounding=Ramp(
                first=Pass(step=0.739, growth=1.024, feedback=0.306, ci_step=0.457),
                last=Pass(step=1.029, growth=1.002, feedback=0.029, ci_step=0.647),
                lone=0.629,
            ),
            rounding_regularisation=0.269,
        ),
        zero_forcing_share=0.001,
        search=SearchRule(
            sought_margin=0.928, kept_surplus=0.515, rescue_below=0.46, max_step_cost=0.26
        ),
        if_correlated=CorrelatedChanges(
            start_ci_step=1, zero_forcing_share=0.01, rescue_below=0.6, max_step_cost=0.7
        ),
    ),
}

# The passes of the objective "rate" at a low SINR.
RATE_PASSES = Passes(5, 2)
RATE_SCHEDULE = Schedule(
    start_gain=2.0,
    start_ci_step=0,
    relaxing=Ramp(
        first=Pass(step=1.0, growth=1.03, feedback=0, ci_step=1),
        last=Pass(step=1.0, growth=1.15, feedback=0, ci_step=1),
        lone=0.5,
    ),
    rounding=Ramp(
        first=Pass(step=1.0, growth=1.02, feedback=0, ci_step=1),
        last=Pass(step=1.0, growth=1.0, feedback=0, ci_step=1),
        lone=0.5,
    ),
    rounding_regularisation=UNWHITENED_REGULARISATION,
)
