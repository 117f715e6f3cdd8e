"""Every constant of relax-descent on a flat channel. The kernel is handed these."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...phy.dac import Dac
from ...phy.modulation import Modulation


class Pass(NamedTuple):
    step: float  # the share of an antenna's pull that it follows
    growth: float  # drives the levels to the rim
    push: float  # by how much the depth is raised above what was reached
    memory: float  # the share of the last error that is added to the target
    share: float  # of the way to its best place that a point slides


class Ramp(NamedTuple):
    """The passes of one kind lie evenly between the first and the last."""

    first: Pass
    last: Pass
    lone: float  # where a single pass lies

    def passes(self, count: int) -> tuple[Pass, ...]:
        places = [self.lone] if count == 1 else np.linspace(0, 1, count)
        first, last = np.array([self.first, self.last])
        return tuple(Pass(*(first + place * (last - first))) for place in places)


class Effort(NamedTuple):
    relaxing: tuple[Pass, ...]
    rounding: tuple[Pass, ...]
    enough: float  # a vector falls short if a margin is below this share of the planned one


RELAXING = Ramp(Pass(1.2, 1.76, 0.3, 0.55, 0.6), Pass(1.14, 1.21, 0.175, 0.6, 0.49), 0.57)
ROUNDING = Ramp(Pass(1.0, 1.02, 0.08, 0.13, 0.36), Pass(1.04, 1.01, 0.0, 0.19, 0.77), 0.8)
FINE = 15  # DAC steps in the margin that zero-forcing gives, from which two relaxing passes do
# For a depth that is fixed, as the users must know their gain.
FIXED_RELAXING = Ramp(Pass(0.3, 2.1, 0, 0.95, 0.56), Pass(1.48, 1.28, 0, 0.7, 0.56), 0.6)
FIXED_ROUNDING = Ramp(Pass(1.0, 1.02, 0, 0.29, 0.72), Pass(1.03, 1.0, 0, 0.1, 0.72), 0.8)
COARSE = 10  # DAC steps in that margin, below which every vector of a fixed depth is searched
MOVES_A_PASS = 64  # of the rescue, from 128 antennas on


@dataclass(frozen=True)
class Rules:
    efforts: tuple[Effort, Effort]  # for a plain channel and for a crowded one
    moves: int  # of the search, for every vector
    rescue_moves: int  # the most further ones for a vector that falls short

    loading: float  # with about as many users as antennas, some interference is cheaper than none
    resolution: float  # a user with less of its power to itself is given up
    crowded: float  # by how much the users of a crowded channel raise each other's cost
    shortlist: float  # the search tries steps that cost at most this share of the typical depth
    below_median: float = 10 ** (-35 / 20)  # and so is one this faint
    below_strongest: float = 10 ** (-60 / 20)
    tilt: float = 0.08  # a user's gain rises with this power of how cheap it is to serve,
    fair_share: float = 0.1  # and it gets at least this part of an even split of the power
    backoff: float = 1.0  # a fixed depth, against zero-forcing at full mean power
    spread: float = 0.0  # standard deviations of that power that a fixed depth allows for
    weight_power: float = 1.25  # rounding weighs a user by this power of amplitude over gain,
    weak_weight: float = 0.37  # and adds this much of the metric,
    uneven: float = 1.6  # if the channel is crowded or those ratios differ by this factor

    start: float = 2.0  # the size of the zero-forcing that is clipped first
    start_share: float = 0.9  # of the slides that a crowded channel starts with
    least_stretch: float = 0.5
    most_stretch: float = 2.0

    target: float = 1.03  # the margin that the search seeks, over the planned one
    kept: float = 0.35  # the part of a favoured user's margin that it defends
    least_moves: int = 12  # once it has been set up
    tenure: int = 4  # a step that was taken rests for this many moves,
    tenure_spread: int = 4  # plus fewer than these


def margin_in_steps(size: tuple[int, int], modulation: Modulation, dac: Dac) -> float:
    """The margin that zero-forcing gives on a Rayleigh channel, in steps of one DAC."""
    users, antennas = size
    depth = np.sqrt(2 * antennas * max(antennas - users, 0) / users)
    return float(modulation.clearance * depth / dac.spacing)


def loading_for(size: tuple[int, int]) -> float:
    load = size[0] / size[1]
    return max(0.3 * min(load, 1) ** 10, 4 * (load - 1), 1e-6)


def resolution_for(antennas: int, modulation: Modulation) -> float:
    return float(np.clip(0.5 / (antennas * modulation.clearance) ** 2, 1e-5, 1e-3))


def make_rules(
    size: tuple[int, int],
    modulation: Modulation,
    dac: Dac,
    iterations: int | None,
    passes: int | None,
    rescue_passes: int,
    search_moves: int | None,
) -> Rules:
    antennas = size[1]
    steps = margin_in_steps(size, modulation, dac)

    fixed = modulation.needs_gain
    ramps = (FIXED_RELAXING, FIXED_ROUNDING) if fixed else (RELAXING, ROUNDING)

    def effort(relaxing: int, enough: float) -> Effort:
        counts = relaxing if iterations is None else iterations, passes or 2
        return Effort(ramps[0].passes(counts[0]), ramps[1].passes(counts[1]), enough)

    rules = Rules(
        (effort(2 if steps >= FINE else 4, 0.675), effort(5, 0.8)),
        search_moves or 0,
        rescue_passes * min(antennas // 2 + 1, MOVES_A_PASS),
        loading=loading_for(size),
        resolution=resolution_for(antennas, modulation),
        crowded=1.5 if modulation.order > 2 else 0,  # BPSK's points have far to slide
        shortlist=0.35 * max(32 / antennas, 1),
    )
    if not fixed:
        return rules
    return replace(
        rules,
        efforts=(effort(4, 0.46), effort(8, 0.5)),
        moves=8 * int(steps < COARSE) if search_moves is None else search_moves,
        rescue_moves=rules.rescue_moves // 2,
        shortlist=0.75 * rules.shortlist,
        backoff=0.65 * dac.reach,
        spread=1.43 * (modulation.bits / 4) ** 1.2,
        start=1.3,
        target=0.92,
        kept=0.92,
    )
