"""Every constant of relax-descent with OFDM. benchmarks/tune.py searches them."""

from typing import NamedTuple

import numpy as np

from ...phy.dac import Dac
from ...phy.modulation import Modulation
from ...phy.types import Real
from ..plan import Pass, Ramp, Sharing, like_qam


class Recipe(NamedTuple):
    sharing: Sharing
    start: float  # the size of the zero-forcing that is clipped first
    start_share: float  # of the slides that come before that
    relaxing: Ramp
    rounding: Ramp
    wider_growth: (
        float  # what each unit more of a DAC's spacing adds to the relaxing passes' growth
    )
    wider_step: float  # and the power of the spacing that the rounding passes' step follows


class Effort(NamedTuple):
    start: float
    start_share: float
    relaxing: tuple[Pass, ...]
    rounding: tuple[Pass, ...]


# By the order of the QAM that each is for. The last serves wherever rounding is what limits.
RECIPES = {
    4: Recipe(
        sharing=Sharing(
            least_share=0.05,
            tilt=0.053,
            backoff=0.698,
            evenness_power=0.935,
            headroom=0.369,
            variation_power=1,
            rounding_loading=0.25,
        ),
        start=1.469,
        start_share=0.398,
        relaxing=Ramp(
            first=Pass(step=0.867, growth=1.647, memory=1.153, share=0.981),
            last=Pass(step=1.469, growth=1.445, memory=1.15, share=1),
            lone=0.492,
        ),
        rounding=Ramp(
            first=Pass(step=1.189, growth=1.043, memory=0.217, share=0.761),
            last=Pass(step=1.81, growth=1.055, memory=0.161, share=0.729),
            lone=0.634,
        ),
        wider_growth=0.338,
        wider_step=0.156,
    ),
    16: Recipe(
        sharing=Sharing(
            least_share=0.13,
            tilt=0.088,
            backoff=0.631,
            evenness_power=1.283,
            headroom=0.578,
            variation_power=1.434,
            rounding_loading=0.219,
        ),
        start=1.477,
        start_share=0,
        relaxing=Ramp(
            first=Pass(step=0.731, growth=1.532, memory=1.419, share=1),
            last=Pass(step=1.882, growth=1.602, memory=1.084, share=0.992),
            lone=0.634,
        ),
        rounding=Ramp(
            first=Pass(step=1.266, growth=1.025, memory=0.283, share=0.779),
            last=Pass(step=1.643, growth=1.107, memory=0.141, share=0.794),
            lone=0.564,
        ),
        wider_growth=0.285,
        wider_step=0.155,
    ),
    64: Recipe(
        sharing=Sharing(
            least_share=0.36,
            tilt=0.134,
            backoff=0.65,
            evenness_power=1.391,
            headroom=1.073,
            variation_power=1.011,
            rounding_loading=0.414,
        ),
        start=1.55,
        start_share=0.35,
        relaxing=Ramp(
            first=Pass(step=0.765, growth=1.631, memory=1.615, share=0.84),
            last=Pass(step=2.346, growth=1.594, memory=0.677, share=0.619),
            lone=0.643,
        ),
        rounding=Ramp(
            first=Pass(step=1.305, growth=0.972, memory=0.288, share=0.854),
            last=Pass(step=1.693, growth=1.082, memory=0.172, share=0.812),
            lone=0.674,
        ),
        wider_growth=0.421,
        wider_step=0.16,
    ),
    256: Recipe(
        sharing=Sharing(
            least_share=0.36,
            tilt=0.142,
            backoff=0.645,
            evenness_power=1.464,
            headroom=0.913,
            variation_power=1.19,
            rounding_loading=0.726,
        ),
        start=1.489,
        start_share=0.443,
        relaxing=Ramp(
            first=Pass(step=1.06, growth=1.646, memory=1.534, share=1),
            last=Pass(step=2.778, growth=1.618, memory=0.462, share=0.609),
            lone=0.583,
        ),
        rounding=Ramp(
            first=Pass(step=1.051, growth=0.902, memory=0.308, share=0.857),
            last=Pass(step=1.729, growth=1.06, memory=0.293, share=0.932),
            lone=0.772,
        ),
        wider_growth=0.342,
        wider_step=0.104,
    ),
}
# From so wide a margin on: the recipe, and its relaxing and rounding passes.
TIERS = {
    4: ((3.45, 4, 2, 1), (2.3, 4, 2, 2), (1.2, 4, 4, 2), (0, 4, 8, 3)),
    16: ((3.45, 16, 2, 1), (2.3, 16, 2, 2), (1.2, 16, 4, 2), (0, 16, 8, 3)),
    64: ((1.6, 64, 3, 2), (1.3, 64, 5, 2), (0.95, 64, 8, 3), (0, 256, 12, 6)),
}
LOWERED = 6, 2  # the least passes, if gain_db lowers a gain
# At half the power hardly any level clips, and bolder passes than this one would diverge.
CALM = Pass(step=1.0, growth=1.0, memory=0.2, share=0.8)
SMALL_ARRAY = 32  # with fewer antennas a pass achieves less, and costs little
PHASE_WIDTH = 2  # however fine its steps, a constant envelope needs every entry driven to the rim


def margin_width(goals: Real, antennas: int, modulation: Modulation, dac: Dac) -> float:
    """Of the narrower margins, against the noise of as many rounded antennas as there are users."""
    strengths = goals[goals > 0] ** -2.0
    if not strengths.size:
        return np.inf
    noise = np.sqrt(np.mean(strengths**2)) * goals.shape[1] / antennas
    spacing = max(dac.spacing, 1)  # finer steps do not make the relaxing passes converge sooner
    width = modulation.clearance / spacing * np.sqrt(min(antennas / SMALL_ARRAY, 1) / noise)
    return float(min(width, PHASE_WIDTH) if dac.kind == "phase" else width)


def tier_for(modulation: Modulation, width: float) -> tuple[Recipe, int, int]:
    name, *counts = next(tier for least, *tier in TIERS[like_qam(modulation)] if not width < least)
    return RECIPES[name], counts[0], counts[1]


def effort_for(recipe: Recipe, relaxing: int, rounding: int, dac: Dac, drive: float) -> Effort:
    """`drive` is the share of the recipe's power that the goals take."""
    more, wider = recipe.wider_growth * (dac.spacing - 1), max(dac.spacing, 1) ** recipe.wider_step
    boldness = max(2 * drive - 1, 0)

    def eased(rule: Pass) -> Pass:
        return Pass(*(calm + boldness * (own - calm) for own, calm in zip(rule, CALM, strict=True)))

    return Effort(
        1 + boldness * (recipe.start - 1),
        recipe.start_share,
        tuple(eased(p._replace(growth=p.growth + more)) for p in recipe.relaxing.passes(relaxing)),
        tuple(eased(p._replace(step=p.step * wider)) for p in recipe.rounding.passes(rounding)),
    )
