"""What relax-descent works out once for each flat channel, by the plan."""

from typing import NamedTuple

import numpy as np

from ...phy.link import unit_power
from ...phy.types import Array, Complex, Real
from ..levels import transpose
from ..plan import TINY, audible, depth_for, quantile, rounding_loading, user_gains
from .rules import Recipe, Rules

STRONGEST = 1e6  # against the median user; one who is stronger only gets more than it needs


class Survey(NamedTuple):
    rows: Complex  # (B, K, Nt), of unit length, or zeros for the users who are given up
    lengths: Real  # (B, K): of the true rows, against the median one; 0 for those
    metric: Complex  # (B, K, K): M = (rows rows^H)^-1, so that points r cost the power r^H M r
    is_crowded: Array  # (B,)
    is_loaded: Array  # (B,): if not, the rounding passes keep the directions of the relaxing ones


class Setup(NamedTuple):
    rows: Complex
    metric: Complex
    gain: Real  # (B, K): above 1 for users who are cheap to serve, 0 for those given up
    apex: Real  # (B, K): the same on the rows of unit length
    depth: Real  # (B,): user k's point belongs at depth apex_k s_k, or further inside its region
    relaxing: Complex  # (B, K, Nt): an antenna's pull is the error along its column
    rounding: Complex  # the same for the rounding passes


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


def _gram(rows: Complex, loading: Real | float) -> Complex:
    return rows @ transpose(rows).conj() + np.asarray(loading)[..., None] * np.eye(rows.shape[1])


def _crowding(metric: Complex) -> Real:
    return np.einsum("bkk->bk", metric).real


def _over(values: Real | Complex, lengths: Real) -> Array:
    return values / np.where(lengths > 0, lengths, np.inf)


def survey(channel: Complex, rules: Rules) -> Survey:
    channel = unit_power(channel)
    lengths = np.linalg.norm(channel, axis=-1)
    served = audible(lengths * (lengths > TINY), rules.give_up_db)
    rows = _over(channel, (served * lengths)[..., None])
    metric = _inverse(_gram(rows, rules.loading), served, rules.resolution)
    typical = quantile(lengths, served, 0.5) + TINY
    lengths = np.minimum(served * lengths / typical, STRONGEST)
    cost = _over(_crowding(metric), lengths**2)
    is_crowded = (cost * _crowding(metric)).sum(axis=-1) > rules.crowded_from * cost.sum(axis=-1)
    weakest = np.where(served, lengths, np.inf).min(axis=-1)
    is_loaded = is_crowded | (lengths.max(axis=-1) > rules.uneven_from * weakest)
    return Survey(rows * served[..., None], lengths, metric, is_crowded, is_loaded)


def set_up(found: Survey, rules: Rules, recipe: Recipe) -> Setup:
    (rows, lengths, metric, _, is_loaded), sharing = found, recipe.sharing
    gain = user_gains(_over(_crowding(metric), lengths**2), _crowding(metric), sharing)
    apex, relaxing = _over(gain, lengths), metric @ rows
    costs = metric * apex[:, None] * apex[..., None]
    power = np.einsum("bkk->b", costs).real
    variation = np.linalg.norm(costs, axis=(1, 2)) / (power + TINY)
    antenna_powers = (abs(apex[..., None] * relaxing) ** 2).sum(axis=1)
    depth = depth_for(power, variation, antenna_powers, sharing)

    gain, apex = gain * rules.gain_factors, apex * rules.gain_factors
    loaded = np.linalg.solve(_gram(rows, rules.loading + rounding_loading(apex, sharing)), rows)
    rounding = np.where(is_loaded[:, None, None], loaded + recipe.unloaded * relaxing, relaxing)
    return Setup(rows, metric, gain, apex, depth, relaxing, rounding)
