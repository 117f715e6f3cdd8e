"""Our method: relax the levels to the box, then descend back onto them.

The relaxation looks for the x in the box with the greatest depth t, such that user k's point lies
in its sector moved outwards to the apex t g_k s_k. lib/relax_descent.h repeats the constants.
"""

import numpy as np

from ..phy.level_dac import TWO_LEVELS, LevelDac
from ..phy.modulation import Modulation
from ..phy.types import Array, Complex, Messages, Real
from .coordinate_search import coordinate_pass, largest, squared
from .levels import Run, inner, transpose
from .native import Kernel
from .pair_moves import MOST_MOVES, pair_pass
from .relax_plan import TINY, Plan, make_plan
from .sectors import coefficients, edge_normals

START, PUSH, STEP = 1.5, 0.7, 1.5  # Douglas-Rachford: first size, outward push, over-relaxation
TARGET, ENOUGH, RESCUE_TARGET = 1.15, 0.6, 0.85  # multiples of the relaxation's margin
ENOUGH_WITH_MOVES = 0.7  # finer steps make more worth seeking
BOOST = 0.5  # the share of an edge's deficit by which a rescue pass raises its target
KEPT = 0.6  # the part of a favoured user's margin that stays, whatever the plan's slack
MOVES_A_PASS = 512


def _nearest_in_sector(point: Complex, order: int) -> Complex:
    """The nearest point of the sector around the positive real axis."""
    edge = np.exp(1j * np.pi / order * np.where(point.imag < 0, -1, 1))
    on_edge = np.maximum((edge.conj() * point).real, 0) * edge
    return np.where(np.abs(np.angle(point)) <= np.pi / order, point, on_edge)


def relax(plan: Plan, symbols: Complex, order: int, iterations: int) -> tuple[Complex, Real]:
    """Douglas-Rachford between the box and the x whose points lie in their moved sectors.

    The step onto that set, from v, minimises (r - H v)^H M (r - H v) / 2 - push t over the points r
    and the depth t, and goes to v + H^H M (r - H v). One stretch of r and t and one sweep over the
    users, from the last r, are close enough. Returns x (B, T, Nt) and t (B, T, 1).
    """
    channel, metric, gain = plan[:3]
    apexes = gain[:, None] * symbols
    points, weigh = apexes.copy(), transpose(metric)

    def slide_points(force: Complex, depth: Real) -> Complex:
        """Move each point to its best place in its sector, keeping force = M (r - H v)."""
        for k in range(channel.shape[1]):
            apex, symbol = depth[..., 0] * apexes[..., k], symbols[..., k]
            wish = points[..., k] - force[..., k] / metric[:, None, k, k].real - apex
            point = apex + symbol * _nearest_in_sector(symbol.conj() * wish, order)
            force += (point - points[..., k])[..., None] * weigh[:, None, k]
            points[..., k] = point
        return force

    full_power = 2 * channel.shape[-1]
    force = slide_points(points @ weigh, np.ones(1))
    depth = np.sqrt(full_power / np.maximum(inner(points, force), TINY))
    points *= depth
    z = START * depth * force @ channel.conj()
    push = PUSH * full_power / depth
    for _ in range(iterations):
        x = TWO_LEVELS.clip(z)
        v = 2 * x - z
        pull, force = v @ transpose(channel) @ weigh, points @ weigh
        stretch = (push * depth + inner(points, pull)) / np.maximum(inner(points, force), TINY)
        stretch = np.clip(stretch, 0.5, 2)
        depth = stretch * depth
        points *= stretch
        force = slide_points(stretch * force - pull, depth)
        z += STEP * (v + force @ channel.conj() - x)
    return TWO_LEVELS.clip(z), depth


def descend(
    plan: Plan, normals: Complex, x: Complex, margin: Real, levels: Real, passes: tuple[int, int]
) -> Complex:
    """Passes that minimise the squared deficits; the first does the rounding.

    A vector that still has an edge below ENOUGH is rescued: further passes raise the targets of the
    edges that lag, which leads out of the local minimum, and the best vector on the way is kept.
    Each ends with some of the plan's pair moves, towards the true targets.
    margin is (B, T, 1, 1), and `passes` counts the plain passes and the most rescue passes.
    """
    gain, slack = plan.gain[:, None, :, None], plan.slack[:, None, None, None]
    favoured = np.maximum(gain * margin - slack, KEPT * gain * margin)
    target = (gain > 0) * np.maximum(TARGET * margin, favoured)
    for _ in range(passes[0]):
        x = coordinate_pass(plan.channel, normals, x, levels, squared, target)

    def deficits_of(x: Complex) -> Real:
        return target - coefficients(normals, x @ transpose(plan.channel))

    trial, deficits, step = x, deficits_of(x), 1 if 0 in levels else 2
    best, boost = largest(deficits), np.zeros_like(deficits)
    enough = np.where(plan.moves[:, :1, 2], ENOUGH_WITH_MOVES, ENOUGH)
    for index in range(passes[1]):
        short: Array = best > (TARGET - enough) * margin[..., 0, 0]
        if not short.any():
            break
        boost = np.maximum(boost + BOOST * (deficits - (TARGET - RESCUE_TARGET) * margin), 0)
        trial = coordinate_pass(plan.channel, normals, trial, levels, squared, target + boost)
        moves = plan.moves[:, index * MOVES_A_PASS % MOST_MOVES :][:, :MOVES_A_PASS]
        trial = pair_pass(plan.channel, normals, trial, step, target, moves)
        deficits = deficits_of(trial)
        better = short & (largest(deficits) < best)
        best = np.where(better, largest(deficits), best)
        x = np.where(better[..., None], trial, x)
    return x


def relax_descent(
    channel: Complex,
    modulation: Modulation,
    *,
    iterations: int = 6,
    passes: int = 2,
    rescue_passes: int = 12,
    dac: LevelDac,
    kernel: Kernel | None = None,
) -> Run:
    order = modulation.order
    plan = make_plan(channel, order)
    if kernel:
        weights = plan.gain.astype(np.float32), plan.slack.astype(np.float32)
        arrays = (plan.metric.astype(np.complex64), *weights, plan.moves)
        counts = (iterations, passes, rescue_passes)
        return kernel.bind(
            "relax_descent", plan.channel, modulation.order, dac.size == 3, *arrays, *counts
        )

    def run(messages: Messages) -> Complex:
        x, depth = relax(plan, modulation.points[messages], order, iterations)
        # Normals of unit length make alpha a distance, like the margin and the slack.
        normals = edge_normals(messages, modulation.order)
        normals /= np.abs(normals)
        margin = depth[..., None] * np.sin(np.pi / order)
        levels = dac.levels
        return descend(plan, normals, x, margin, levels, (passes, rescue_passes))

    return run
