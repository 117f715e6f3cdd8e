"""What relax-descent works out once for each channel: whom to serve, and at what cost."""

from typing import NamedTuple

import numpy as np

from ...phy.link import unit_power
from ...phy.types import Array, Complex, Real
from ..levels import transpose
from .rules import Rules

TINY = 1e-20


class Plan(NamedTuple):
    channel: Complex  # (B, K, Nt), with zeros for the users who are given up
    metric: Complex  # (B, K, K): M = (H H^H)^-1, so that points r cost the power r^H M r
    gain: Real  # (B, K): g, above 1 for users who are cheap to serve, 0 for those given up
    depth: Real  # (B,): user k's point belongs at depth g_k s_k, or further inside its region
    relaxing: Complex  # (B, K, Nt): an antenna's pull is the error along its column
    rounding: Complex  # the same for the rounding passes
    crowded: Array  # (B,)


def _inverse(gram: Complex, served: Array, resolution: float) -> Complex:
    """Gauss-Jordan. A pivot is the share of a user's power that no earlier user has.

    Users with too small a pivot are struck from `served`, and get rows and columns of zeros.
    """
    metric = gram.copy()
    for k in range(gram.shape[-1]):
        served[:, k] &= metric[:, k, k].real > resolution
        reciprocal = served[:, k] / np.maximum(metric[:, k, k].real, resolution)
        row, column = metric[:, k] * reciprocal[:, None], metric[:, :, k].copy()
        metric -= column[:, :, None] * row[:, None]
        metric[:, k], metric[:, :, k] = row, -column * reciprocal[:, None]
        metric[:, k, k] = reciprocal
    return metric


def user_gains(share: Real) -> Real:
    """From each user's share of the cost, which is 0 for those given up."""
    served = share > 0
    cheapness = served / (served.sum(axis=-1, keepdims=True) * share + TINY)
    return np.maximum(np.sqrt(Rules.fair_share * cheapness), cheapness**Rules.tilt)


def make_plan(channel: Complex, rules: Rules) -> Plan:
    users, antennas = channel.shape[-2:]
    channel = unit_power(channel)
    amplitude = np.sqrt((np.abs(channel) ** 2).mean(axis=-1))
    ranked, present = np.sort(amplitude), np.count_nonzero(amplitude, axis=-1)[:, None]
    median = np.take_along_axis(ranked, -((present + 1) // 2), axis=-1)
    served = amplitude > np.maximum(
        rules.below_median * median, rules.below_strongest * ranked[:, -1:]
    )

    amplitude = np.where(served, amplitude, 1)
    rows = channel / amplitude[..., None]
    gram = rows @ transpose(rows).conj() / antennas + rules.loading * np.eye(users)
    unit_metric = _inverse(gram, served, rules.resolution)
    metric = unit_metric / (antennas * amplitude[:, None] * amplitude[..., None])
    channel *= served[..., None]

    cost = np.diagonal(metric, axis1=-2, axis2=-1).real
    share = cost / (cost.sum(axis=-1, keepdims=True) + TINY)
    gain = user_gains(share)
    crowding = (share * cost * antennas * amplitude**2).sum(axis=-1)

    costs = metric * gain[:, None] * gain[..., None]
    power = np.einsum("bkk->b", costs).real + rules.spread * np.linalg.norm(costs, axis=(1, 2))
    depth = rules.backoff * np.sqrt(2 * antennas / (power + TINY))

    crowded, ratios = crowding > rules.crowded, served * amplitude / (gain + TINY)
    uneven = ratios.max(axis=-1) > rules.uneven * np.where(served, ratios, np.inf).min(axis=-1)
    weights = ratios**rules.weight_power
    weights *= (crowded | uneven)[:, None] / (weights.mean(axis=-1, keepdims=True) + TINY)
    relaxing = metric @ channel
    rounding = (weights / amplitude**2)[
        ..., None
    ] * channel + rules.weak_weight * antennas * relaxing
    return Plan(channel, metric, gain, depth, relaxing, rounding, crowded)
