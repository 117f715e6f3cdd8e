"""Our method: relax the levels to the DAC's hull, then descend back onto them."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...phy.dac import Dac
from ...phy.link import single_precision
from ...phy.modulation import Modulation
from ...phy.types import Array, Complex, SymbolIndices
from ..levels import Run
from ..native import Kernel, extension, point_table
from ..plan import GIVE_UP_DB, GainDb, antenna_turns
from .descent import descend
from .rules import Effort, Options, make_rules
from .setup import Survey, set_up, survey
from .table import tabulated


def _constants(effort: Effort) -> dict[str, Any]:
    recipe = effort.recipe
    passes = np.array(effort.relaxing + effort.rounding, np.float32)
    counts = {"passes": passes, "relaxing": len(effort.relaxing), "moves": effort.moves}
    return recipe._asdict() | recipe.sharing._asdict() | recipe.search._asdict() | counts


@lru_cache(maxsize=32)
def native_rules(size: tuple[int, int], modulation: Modulation, dac: Dac, options: Options) -> Any:
    rules = make_rules(size, modulation, dac, options)
    constants = vars(rules) | {
        "efforts": [_constants(effort) for effort in rules.efforts],
        "points": point_table(modulation),
        "turns": antenna_turns(size[1]),
        "gain_factors": np.array(rules.gain_factors, np.float32),
        "dac": dac.kind,
        "dac_size": dac.size,
        "edges": modulation.normals.shape[1],
        "clearance": modulation.clearance,
        "fixed_gain": modulation.needs_gain,
    }
    return extension().Rules(constants)


def relax_descent(
    channel: Complex,
    modulation: Modulation,
    *,
    iterations: int | None = None,
    passes: int | None = None,
    rescue_passes: int = 12,
    search_moves: int | None = None,
    give_up_db: float = GIVE_UP_DB,
    gain_db: GainDb = 0.0,
    dac: Dac,
    kernel: Kernel | None = None,
) -> Run:
    size = channel.shape[1], channel.shape[2]
    options = Options(iterations, passes, rescue_passes, search_moves, give_up_db, gain_db)
    if kernel and dac.kind in extension().dacs:
        native = native_rules(size, modulation, dac, options)
        bound = kernel.bind("relax_descent", single_precision(channel), native)
        return tabulated(bound, channel.shape, modulation.order)
    rules, turns = make_rules(size, modulation, dac, options), antenna_turns(size[1])
    found = survey(channel[..., turns], rules)
    kinds = [
        (own, effort, set_up(Survey(*(field[own] for field in found)), rules, effort.recipe))
        for own, effort in zip((~found.is_crowded, found.is_crowded), rules.efforts, strict=True)
        if own.any()
    ]

    def run(messages: SymbolIndices) -> Complex:
        x = np.empty((*messages.shape[:2], size[1]), np.complex128)
        for own, effort, setup in kinds:
            x[own] = descend(setup, messages[own], modulation, dac, rules, effort)
        return x[..., turns.argsort()]

    return run


def given_up(
    channel: Complex, modulation: Modulation, *, give_up_db: float = GIVE_UP_DB, dac: Dac
) -> Array:
    """(B, K): the users that the plan leaves out, or would but for its loading."""
    size, options = (channel.shape[1], channel.shape[2]), Options(None, None, 0, 0, give_up_db, 0)
    return (
        survey(channel, replace(make_rules(size, modulation, dac, options), loading=1e-6)).lengths
        == 0
    )
