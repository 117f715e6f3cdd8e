"""What relax-descent works out once for each channel: whom to serve, and at what cost."""

from typing import NamedTuple

import numpy as np

from ..phy.link import unit_power
from ..phy.types import Array, Complex, Real
from .levels import transpose
from .pair_moves import MOST_MOVES, finest_moves

FAIR_SHARE = 0.25  # the least part of an even split of the power that a user is given
SLACK = 3.0  # DAC steps of a favoured user's margin that the descent may spend on the others
CROWDED = 30  # pair moves are sought if the others make a user this many times as costly
TINY = 1e-20


class Plan(NamedTuple):
    channel: Complex  # (B, K, Nt), with zeros for the users who are given up
    metric: Complex  # (B, K, K): M = (H H^H)^-1, so that points r cost the power r^H M r
    gain: Real  # (B, K): g, above 1 for users who are cheap to serve, 0 for those given up
    slack: Real  # (B,)
    moves: Array  # (B, M, 3): see pair_moves; zeros where there are none


def _diagonal(matrices: Complex) -> Real:
    return np.diagonal(matrices, axis1=-2, axis2=-1).real


def make_plan(channel: Complex, order: int) -> Plan:
    users, antennas = channel.shape[-2:]
    channel = unit_power(channel)
    gram = channel @ transpose(channel).conj()
    power = _diagonal(gram).copy()
    # With about as many users as antennas, some interference is cheaper than none.
    loading = max(0.02 * min(users / antennas, 1) ** 6, 1e-6)
    identity = np.eye(users)
    gram += (loading * power + TINY)[..., None] * identity

    # Give up users who are 35 dB below the median or 60 dB below the strongest, and those whose
    # channel differs from a mixture of earlier users' by less than one-bit steps can resolve.
    ranked = np.sort(power, axis=-1)
    floor = np.maximum(3e-4 * ranked[:, users // 2, None], 1e-6 * ranked[:, -1:])
    own_power = _diagonal(np.linalg.cholesky(gram)) ** 2
    resolution = np.clip(0.5 / (antennas * np.sin(np.pi / order)) ** 2, 1e-5, 1e-3)
    served = (power > floor) & (own_power > resolution * power)
    if not served.all():
        gram = np.where(served[:, None] & served[..., None], gram, identity)
        channel *= served[..., None]

    metric = np.linalg.inv(gram)
    cost = _diagonal(metric)
    share = served * cost / ((served * cost).sum(axis=-1, keepdims=True) + TINY)
    gain = served * np.sqrt(np.maximum(FAIR_SHARE / (users * share + TINY), 1))
    dac_step = np.sqrt((share * power).sum(axis=-1) / antennas)

    crowded = np.flatnonzero((served * cost * power).max(axis=-1) > CROWDED)
    moves = np.zeros((len(channel), MOST_MOVES if crowded.size else 1, 3), np.int32)
    for index in crowded:
        own = finest_moves(channel[index] / np.maximum(gain[index], 1)[:, None])
        moves[index, : len(own)] = own
    return Plan(channel, metric, gain, SLACK * dac_step, moves)
