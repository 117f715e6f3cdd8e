"""relax-descent with OFDM: each step of an antenna pass acts on the antenna's whole symbol.

lib/ofdm does the same.
"""

import math
from typing import NamedTuple

import numpy as np

from ...phy.dac import Dac
from ...phy.modulation import Modulation
from ...phy.ofdm import Ofdm, to_subcarriers, to_time
from ...phy.types import Array, Complex, Messages, Real
from ..levels import Run
from ..native import Kernel, KernelRun, extension, point_table
from ..relax_descent.plan import user_gains
from ..relax_descent.rules import loading_for, resolution_for
from .inversion import TINY, Inversion, invert, pieces
from .rules import Rules, make_rules

TILE = 8  # bins, as in lib/kernel.h


class Plan(NamedTuple):
    rows: Complex  # (S, K, Nt), weighted
    metric: Complex  # (S, K, K): rows^H metric is zero-forcing
    goal: Real  # (K,): each user's gain, on these rows
    reciprocals: Real  # (Nt,): of the columns' mean powers


def make_plan(inversion: Inversion, grid: Ofdm, rules: Rules) -> Plan:
    rows, amplitude, metric, cost = inversion
    count, _, antennas = rows.shape
    cost = cost / amplitude**2
    gain = user_gains(cost / (cost.sum() + TINY))
    depth = rules.backoff * np.sqrt(2 * antennas * grid.fft_length / (gain**2 @ cost + TINY))
    weights = np.where(gain > 0, amplitude / (gain + TINY), 1) ** rules.weight_power
    parts = rows.view(np.float32)
    parts *= weights.astype(np.float32)[:, None]
    flat = parts.reshape(-1, 2 * antennas)
    power = np.einsum("ij,ij->j", flat, flat).reshape(-1, 2).sum(axis=1) / count
    return Plan(
        rows,
        (metric / (antennas * weights * weights[:, None])).astype(np.complex64),
        depth * gain * weights / amplitude,
        (power > 1e-12 * power.max()) / (power + TINY),
    )


def descend(
    plan: Plan, messages: Messages, modulation: Modulation, dac: Dac, grid: Ofdm, rules: Rules
) -> Complex:
    rows, goal = plan.rows, plan.goal * modulation.points[messages]
    force = plan.metric @ goal[..., None]
    x = dac.clip(rules.start * to_time(grid, (force.swapaxes(-1, -2) @ rows.conj())[..., 0, :]))
    received, error = (rows @ to_subcarriers(grid, x)[..., None])[..., 0], np.zeros_like(goal)
    for index, rule in enumerate(rules.relaxing + rules.rounding):
        project = dac.clip if index < len(rules.relaxing) else dac.round
        target = goal + rule.memory * error
        target += rule.share * modulation.slide(received - target, messages)
        error = target - received
        for n, reciprocal in enumerate(plan.reciprocals):
            pull = to_time(grid, (error * rows[..., n].conj()).sum(axis=-1, keepdims=True))
            level = project(rule.growth * x[..., n, None] + rule.step * reciprocal * pull)
            error -= rows[..., n] * to_subcarriers(grid, level - x[..., n, None])
            x[..., n, None] = level
        received = target - error
    return x


def _aligned_words(shape: tuple[int, ...]) -> Array:
    """Room that starts on a cache line, so that no vector of it straddles two."""
    room = np.empty(math.prod(shape) + 16, np.uint32)
    return room[-room.ctypes.data % 64 // 4 :][: len(room) - 16].reshape(shape)


def _packed(plan: Plan, grid: Ofdm) -> tuple[Array, ...]:
    """The plan as OfdmPlan in lib/kernel.h takes it."""
    slots = np.full(grid.fft_length, -1, np.int32)
    slots[grid.subcarriers] = np.arange(grid.occupied)
    tiles = np.flatnonzero((slots.reshape(-1, TILE) >= 0).any(axis=1)).astype(np.int32)
    slots = slots.reshape(-1, TILE)[tiles]

    def in_tiles(values: Array, slots: Array) -> Array:
        """(S, ...) gives (tiles, TILE, ...), with zeros in the empty bins."""
        tiled = values[slots]
        tiled[slots < 0] = 0
        return tiled

    parts, (_, users, antennas) = plan.rows.view(np.float32), plan.rows.shape
    unit = 32000 / (max(parts.max(), -parts.min()) + TINY)
    columns = _aligned_words((antennas, len(tiles), users, TILE))
    for some in pieces(len(tiles), TILE * parts[0].nbytes):
        scaled = in_tiles(parts, slots[some])
        scaled *= np.float32(unit)
        pairs = np.rint(scaled, out=scaled).astype(np.int16).view(np.uint32)
        columns[:, some] = pairs.transpose(3, 0, 2, 1)
    metric = np.moveaxis(in_tiles(plan.metric.view(np.float32), slots), 1, -1)
    floats = (np.ascontiguousarray(v, np.float32) for v in (metric, plan.goal, plan.reciprocals))
    return tiles, slots, columns, 1 / unit, *floats


def relax_descent(
    channel: Complex,
    modulation: Modulation,
    grid: Ofdm,
    *,
    iterations: int | None = None,
    passes: int | None = None,
    dac: Dac,
    kernel: Kernel | None = None,
) -> Run:
    size = channel.shape[1], channel.shape[2]
    inversion = invert(channel, resolution_for(size[1], modulation), loading_for(size))
    crowding = float(inversion.cost.mean()) * size[1] / grid.occupied
    rules = make_rules(size, modulation, dac, grid, crowding, iterations, passes)
    plan = make_plan(inversion, grid, rules)
    if not (kernel and dac.kind in extension().dacs):
        return lambda messages: descend(plan, messages, modulation, dac, grid, rules)
    table = np.array(rules.relaxing + rules.rounding, np.float32)
    constants = {"dac": dac.kind, "dac_size": dac.size, "start": rules.start}
    constants |= {"fft_length": grid.fft_length, "relaxing": len(rules.relaxing)}
    native = extension().OfdmPlan(*_packed(plan, grid), point_table(modulation), table, constants)

    def fill(messages: Messages, out: Complex) -> None:
        native.precode(messages, out, kernel.instruction_set, kernel.threads)

    return KernelRun(fill, lambda shape: (shape[0], grid.fft_length, channel.shape[-1]))
