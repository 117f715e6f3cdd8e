"""What it costs to give a user the same gain on every subcarrier."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...phy.types import Complex, Real
from ..levels import transpose

TINY = 1e-30
FADE = 10  # no subcarrier gets more than about this many times its user's median power
FAINT = 10 ** (-35 / 20), 10 ** (-60 / 20)  # against the median user and the strongest


class Inversion(NamedTuple):
    rows: Complex  # (S, K, Nt): each user's at unit mean power, or zeros if it is given up
    amplitude: Real  # (K,): of the true rows, against the strongest
    metric: Complex  # (S, K, K): M, so that the points r cost about r^H M r / Nt
    cost: Real  # (K,): of a unit point, summed over the subcarriers; 0 if given up


def pieces(count: int, item_bytes: int) -> Iterator[slice]:
    """Runs of items that fit the cache. On whole arrays, fresh memory costs more than the maths."""
    step = max(2**18 // item_bytes, 1)
    return (slice(first, first + step) for first in range(0, count, step))


def in_range(channel: Complex) -> Complex:
    """In single precision, with a peak of 1."""
    channel = np.ascontiguousarray(channel, np.result_type(channel.dtype, np.complex64).name)
    parts = channel.view(channel.real.dtype)
    peak = max(parts.max(), -parts.min()) or 1
    return (parts / peak).astype(np.float32, copy=False).view(np.complex64)


def _diagonal(matrices: Complex) -> Real:
    return np.diagonal(matrices, axis1=-2, axis2=-1).real


def invert(channel: Complex, resolution: float = 1e-5, loading: float = 1e-7) -> Inversion:
    """M = (H H^H / Nt)^-1 on each subcarrier, held back in deep fades.

    A user is given up if it is too faint, or if it has less than `resolution` of its power to
    itself on most subcarriers.
    """
    rows, antennas = in_range(channel), channel.shape[-1]
    parts = rows.view(np.float32)
    amplitude = np.sqrt(np.einsum("skn,skn->sk", parts, parts).mean(axis=0, dtype=float) / antennas)
    typical = np.median(amplitude[amplitude > 0]) if amplitude.any() else 0
    served = amplitude > max(FAINT[0] * typical, FAINT[1] * amplitude.max())
    parts *= (served / (amplitude + TINY)).astype(np.float32)[:, None]
    gram = np.empty((*rows.shape[:2], rows.shape[1]), np.complex128)
    for some in pieces(len(rows), rows[0].nbytes):
        gram[some] = rows[some] @ transpose(rows[some].conj())
    gram /= antennas
    while True:
        metric = np.linalg.inv(gram + np.diag(loading + 1.0 * ~served))
        own: Any = np.ma.masked_array(_diagonal(metric), _diagonal(gram) == 0)
        usual = served * np.ma.median(own, axis=0).filled(0)
        if usual.max() * resolution < 1:
            break
        worst = np.flatnonzero(usual > 0.5 * usual.max())[-1]
        served[worst], rows[:, worst], gram[:, worst], gram[:, :, worst] = False, 0, 0, 0

    costs = _diagonal(metric).copy()
    faded = (served * costs > FADE * usual).any(axis=-1)
    restraint = np.diag(loading + 1 / (4 * FADE * np.where(served, usual, 1)))
    held = metric[faded] = np.linalg.inv(gram[faded] + restraint)
    costs[faded] = _diagonal(held @ gram[faded] @ held)
    amplitude = np.where(served, amplitude / (amplitude.max() + TINY), 1)
    return Inversion(rows, amplitude, metric, served * costs.sum(axis=0) / antennas)
