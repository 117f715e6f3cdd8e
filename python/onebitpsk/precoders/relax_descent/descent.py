"""The antenna passes in NumPy. lib/relax_descent does the same in 16-bit integers."""

from collections.abc import Callable

import numpy as np

from ...phy.dac import Dac
from ...phy.modulation import Modulation
from ...phy.types import Complex, SymbolIndices
from ..levels import transpose
from ..plan import TINY, Pass
from .aim import Aim
from .rules import Effort, Rules
from .search import tabu_search
from .setup import Setup


def antenna_pass(
    channel: Complex,
    directions: Complex,
    x: Complex,
    error: Complex,
    rule: Pass,
    project: Callable[[Complex], Complex],
) -> None:
    """x_n = project(growth x_n + step g_n^H e / g_n^H h_n), antenna by antenna, in place.

    channel and its directions g are (B, K, Nt), x (B, T, Nt), error = target - H x (B, T, K).
    """
    own = np.maximum((directions.conj() * channel).real.sum(axis=1, keepdims=True), TINY)
    pulls = directions.conj() / own
    for n in range(channel.shape[-1]):
        level = project(rule.growth * x[..., n, None] + rule.step * error @ pulls[..., n, None])
        error -= (level - x[..., n, None]) * channel[:, None, :, n]
        x[..., n, None] = level


def descend(
    setup: Setup,
    messages: SymbolIndices,
    modulation: Modulation,
    dac: Dac,
    rules: Rules,
    effort: Effort,
) -> Complex:
    recipe, channel = effort.recipe, setup.rows
    aim = Aim(setup, modulation, rules, messages, recipe.start_share)
    x = dac.clip(recipe.start * aim.points @ setup.relaxing.conj())
    received, error = x @ transpose(channel), np.zeros_like(aim.points)
    for index, rule in enumerate(effort.relaxing + effort.rounding):
        relaxing = index < len(effort.relaxing)
        target = aim.target(received, error, rule, relaxing)
        error = target - received
        directions, project = (
            (setup.relaxing, dac.clip) if relaxing else (setup.rounding, dac.round)
        )
        antenna_pass(channel, directions, x, error, rule, project)
        received = target - error
    if effort.moves + rules.rescue_moves == 0:
        return x

    aim.follow(received)
    # Margins count in planned ones, and a much favoured user's in larger units.
    search, gain, apex = recipe.search, setup.gain[:, None, :, None], setup.apex[:, None, :, None]
    own = np.minimum(gain, search.most_weight)
    per_length = own / (apex * aim.depth[..., None] * modulation.clearance + TINY)
    normals = per_length * modulation.normals[messages].conj()
    margins = own + (normals * (received - aim.apexes)[..., None]).real
    goal = np.maximum(search.target * own / np.maximum(gain, 1), search.defended * own)
    deficits = goal - margins
    limits = np.broadcast_to(goal * (1 - search.short_below / search.target), deficits.shape)
    for at in map(tuple, np.argwhere((deficits > limits).any(axis=(2, 3)) | (effort.moves > 0))):
        edges = (normals[at][..., None] * channel[at[0], :, None]).reshape(-1, x.shape[-1])
        slopes = aim.price[at] @ channel[at[0]].conj()
        x[at] = tabu_search(
            x[at], slopes, edges, deficits[at].ravel(), limits[at].ravel(), dac, rules, effort
        )
    return x
