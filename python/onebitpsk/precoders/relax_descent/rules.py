"""Every constant of relax-descent on a flat channel. benchmarks/tune.py searches the recipes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...phy.dac import Dac
from ...phy.modulation import Modulation
from ..plan import Pass, Ramp, Sharing, gain_factors, like_qam, loading_for, resolution_for


class Search(NamedTuple):
    target: float  # the margin that it seeks, over the planned one
    defended: float  # the part of a favoured user's larger margin that it seeks
    short_below: float  # a vector falls short with a margin below this share of the planned one
    shortlist: float  # it tries steps that cost at most this share of the typical depth
    most_weight: float = 1.0  # up to this gain, all users' margins count in one unit


class Recipe(NamedTuple):
    sharing: Sharing
    unloaded: float  # how much of the relaxing passes' directions is added to loaded ones
    start: float  # the size of the zero-forcing that is clipped first
    start_share: float  # of the slides that come before that
    relaxing: Ramp
    rounding: Ramp
    search: Search


class Effort(NamedTuple):
    recipe: Recipe  # fitted to the link
    relaxing: tuple[Pass, ...]
    rounding: tuple[Pass, ...]
    moves: int  # of the search, for every vector


# "psk" serves wherever each vector finds its own depth, and "16" and "64" the QAM of that order.
# That of 64 serves 256-QAM too.
RECIPES = {
    "psk": Recipe(
        sharing=Sharing(least_share=0.09, tilt=0.08, rounding_loading=1.0),
        unloaded=0.15,
        start=2.0,
        start_share=0,
        relaxing=Ramp(
            first=Pass(step=1.2, growth=1.76, memory=0.55, share=0.6, push=0.3),
            last=Pass(step=1.14, growth=1.21, memory=0.6, share=0.49, push=0.175),
            lone=0.57,
        ),
        rounding=Ramp(
            first=Pass(step=1.0, growth=1.02, memory=0.13, share=0.36, push=0.08),
            last=Pass(step=1.04, growth=1.01, memory=0.19, share=0.77),
            lone=0.8,
        ),
        search=Search(
            target=1.03, defended=0.35, short_below=0.675, shortlist=0.35, most_weight=12
        ),
    ),
    "crowded psk": Recipe(
        sharing=Sharing(least_share=0.09, tilt=0.08, rounding_loading=1.0),
        unloaded=0.08,
        start=2.0,
        start_share=0.9,
        relaxing=Ramp(
            first=Pass(step=1.2, growth=1.76, memory=0.55, share=0.6, push=0.3),
            last=Pass(step=1.14, growth=1.21, memory=0.6, share=0.49, push=0.175),
            lone=0.57,
        ),
        rounding=Ramp(
            first=Pass(step=1.0, growth=1.02, memory=0.13, share=0.36, push=0.08),
            last=Pass(step=1.04, growth=1.01, memory=0.19, share=0.77),
            lone=0.8,
        ),
        search=Search(target=1.03, defended=0.35, short_below=0.85, shortlist=0.35, most_weight=12),
    ),
    "bpsk": Recipe(
        sharing=Sharing(least_share=0.05, tilt=0.046, rounding_loading=1.012),
        unloaded=0.16,
        start=1.595,
        start_share=1,
        relaxing=Ramp(
            first=Pass(step=1.07, growth=1.199, memory=0.588, share=1, push=0.452),
            last=Pass(step=1.164, growth=0.873, memory=0.614, share=0.951, push=0.278),
            lone=0.786,
        ),
        rounding=Ramp(
            first=Pass(step=0.745, growth=1.062, memory=0.106, share=0.6198),
            last=Pass(step=1.036, growth=1.006, memory=0.176, share=0.641),
            lone=0.787,
        ),
        search=Search(target=1.14, defended=0.448, short_below=0.85, shortlist=1.0, most_weight=12),
    ),
    "16": Recipe(
        sharing=Sharing(
            least_share=0.12,
            tilt=0.08,
            backoff=0.655,
            evenness_power=0.8,
            headroom=1.43,
            rounding_loading=0.35,
        ),
        unloaded=0.03,
        start=1.3,
        start_share=0,
        relaxing=Ramp(
            first=Pass(step=0.3, growth=2.1, memory=0.95, share=0.56),
            last=Pass(step=1.48, growth=1.28, memory=0.7, share=0.56),
            lone=0.6,
        ),
        rounding=Ramp(
            first=Pass(step=1.0, growth=1.02, memory=0.29, share=0.72),
            last=Pass(step=1.03, growth=1.0, memory=0.1, share=0.72),
            lone=0.8,
        ),
        search=Search(target=0.92, defended=0.92, short_below=0.46, shortlist=0.26),
    ),
    "crowded 16": Recipe(
        sharing=Sharing(
            least_share=0.15,
            tilt=0.125,
            backoff=0.66,
            evenness_power=1.442,
            headroom=2.0,
            rounding_loading=0.325,
        ),
        unloaded=0.001,
        start=1.663,
        start_share=0.829,
        relaxing=Ramp(
            first=Pass(step=0.529, growth=1.744, memory=0.363, share=0.581),
            last=Pass(step=1.8, growth=1.171, memory=0.806, share=0.726),
            lone=0.562,
        ),
        rounding=Ramp(
            first=Pass(step=0.924, growth=1.048, memory=0.264, share=0.861),
            last=Pass(step=1.22, growth=1.06, memory=0.248, share=0.588),
            lone=0.848,
        ),
        search=Search(target=0.957, defended=0.23, short_below=0.5, shortlist=0.6),
    ),
    "64": Recipe(
        sharing=Sharing(
            least_share=0.6,
            tilt=0.076,
            backoff=0.579,
            evenness_power=1.206,
            headroom=2.9,
            variation_power=1.76,
            rounding_loading=1.378,
        ),
        unloaded=0.001,
        start=0.961,
        start_share=0,
        relaxing=Ramp(
            first=Pass(step=0.514, growth=1.124, memory=1.08, share=0.622),
            last=Pass(step=1.326, growth=1.447, memory=1.151, share=0.541),
            lone=0.809,
        ),
        rounding=Ramp(
            first=Pass(step=0.925, growth=0.965, memory=0.337, share=0.643),
            last=Pass(step=1.052, growth=1.06, memory=0.102, share=0.664),
            lone=1,
        ),
        search=Search(target=0.839, defended=0.65, short_below=0.46, shortlist=0.26),
    ),
    "crowded 64": Recipe(
        sharing=Sharing(
            least_share=0.55,
            tilt=0.148,
            backoff=0.632,
            evenness_power=1.622,
            headroom=2.198,
            variation_power=0.581,
            rounding_loading=1.634,
        ),
        unloaded=0.073,
        start=0.859,
        start_share=0.902,
        relaxing=Ramp(
            first=Pass(step=0.378, growth=2.766, memory=0.904, share=0.315),
            last=Pass(step=1.682, growth=1.678, memory=0.575, share=0.446),
            lone=0.373,
        ),
        rounding=Ramp(
            first=Pass(step=0.836, growth=1.044, memory=0.214, share=0.758),
            last=Pass(step=1.175, growth=0.988, memory=0.051, share=0.243),
            lone=0.405,
        ),
        search=Search(target=0.887, defended=0.306, short_below=0.45, shortlist=0.8),
    ),
}
# The relaxing and the rounding passes, and the moves of the search.
COUNTS = {
    "psk": (4, 2, 0),
    "crowded psk": (7, 2, 0),
    "bpsk": (6, 2, 8),
    "16": (4, 2, 8),
    "crowded 16": (8, 3, 8),
    "64": (4, 2, 8),
    "crowded 64": (10, 3, 8),
}
# From so many DAC steps in the margin that zero-forcing gives on, a plain channel needs only
FEW_PASSES_FROM = 15  # two relaxing passes with PSK,
NO_SEARCH_FROM = 10  # and no search on every vector with QAM
MOVES_A_PASS = 64  # of the rescue, from 128 antennas on


@dataclass(frozen=True)
class Rules:
    efforts: tuple[Effort, Effort]  # for a plain channel and for a crowded one
    rescue_moves: int  # the most further moves for a vector that falls short
    gain_factors: tuple[float, ...]  # of the users
    give_up_db: float
    loading: float
    resolution: float
    crowded_from: float  # the factor by which the users raise each other's cost
    uneven_from: float = 1.75  # and that by which their amplitudes differ; either calls for loading

    least_stretch: float = 0.5  # of a free depth, from pass to pass
    most_stretch: float = 2.0
    least_moves: int = 12  # of a search that has been set up
    tenure: int = 4  # a step that was taken rests for this many moves,
    tenure_spread: int = 4  # plus fewer than these


class Options(NamedTuple):
    iterations: int | None
    passes: int | None
    rescue_passes: int
    search_moves: int | None
    give_up_db: float
    gain_db: float | tuple[float, ...]


def margin_in_steps(size: tuple[int, int], modulation: Modulation, dac: Dac) -> float:
    """The margin that zero-forcing gives on a Rayleigh channel, in steps of one DAC."""
    users, antennas = size
    depth = np.sqrt(2 * antennas * max(antennas - users, 0) / users)
    return float(modulation.clearance * depth / dac.spacing)


def _effort(
    name: str, size: tuple[int, int], modulation: Modulation, dac: Dac, options: Options
) -> Effort:
    recipe, (relaxing, rounding, moves) = RECIPES[name], COUNTS[name]
    sharing, search, steps = recipe.sharing, recipe.search, margin_in_steps(size, modulation, dac)
    relaxing = 2 if name == "psk" and steps >= FEW_PASSES_FROM else relaxing
    moves = 0 if name in ("16", "64") and steps >= NO_SEARCH_FROM else moves
    if not modulation.needs_gain:
        denser = (0.5 / modulation.clearance**2) ** 0.2  # than QPSK
        sharing = sharing._replace(least_share=sharing.least_share * denser)
    elif modulation.order > 64:
        sharing = sharing._replace(headroom=1.4 * sharing.headroom)
    search = search._replace(shortlist=search.shortlist * max(32 / size[1], 1))
    return Effort(
        recipe._replace(sharing=sharing.for_dac(dac), search=search),
        recipe.relaxing.passes(relaxing if options.iterations is None else options.iterations),
        recipe.rounding.passes(options.passes or rounding),
        moves if options.search_moves is None else options.search_moves,
    )


def make_rules(size: tuple[int, int], modulation: Modulation, dac: Dac, options: Options) -> Rules:
    name, is_fixed = str(like_qam(modulation)), modulation.needs_gain
    names = (name, f"crowded {name}") if is_fixed else ("psk", "crowded psk")
    plain, hard = (
        _effort(own if modulation.order > 2 else "bpsk", size, modulation, dac, options)
        for own in names
    )
    return Rules(
        (plain, hard),
        options.rescue_passes * min(size[1] // 2 + 1, MOVES_A_PASS) // (1 + is_fixed),
        tuple(gain_factors(options.gain_db, size[0]).tolist()),
        options.give_up_db,
        loading_for(size),
        resolution_for(size[1], modulation),
        crowded_from=1.25 if is_fixed else 1.5,
    )
