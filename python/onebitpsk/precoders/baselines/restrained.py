"""The zero-forcing of qzf with OFDM, which is held back in deep fades."""

from typing import Any

import numpy as np

from ...phy.types import Complex
from ..levels import transpose

TINY, LOADING = 1e-30, 1e-7
FADE = 10  # no subcarrier gets more than about this many times its user's median power
FAINT = 10 ** (-35 / 20), 10 ** (-60 / 20)  # against the median user and the strongest


def in_range(channel: Complex) -> Complex:
    """In single precision, with a peak of 1."""
    channel = np.ascontiguousarray(channel, np.result_type(channel.dtype, np.complex64).name)
    parts = channel.view(channel.real.dtype)
    peak = max(parts.max(), -parts.min()) or 1
    return (parts / peak).astype(np.float32, copy=False).view(np.complex64)


def restrained_weights(channel: Complex) -> Complex:
    """W (S, K, Nt) for x = s W. Users who are too faint get none."""
    rows, antennas = in_range(channel), channel.shape[-1]
    parts = rows.view(np.float32)
    amplitude = np.sqrt(np.einsum("skn,skn->sk", parts, parts).mean(axis=0, dtype=float) / antennas)
    typical = np.median(amplitude[amplitude > 0]) if amplitude.any() else 0
    served = amplitude > max(FAINT[0] * typical, FAINT[1] * amplitude.max())
    parts *= (served / (amplitude + TINY)).astype(np.float32)[:, None]
    gram = (rows @ transpose(rows.conj())).astype(np.complex128) / antennas
    metric = np.linalg.inv(gram + np.diag(LOADING + 1.0 * ~served))

    costs, powers = (np.einsum("skk->sk", matrices).real for matrices in (metric, gram))
    present: Any = np.ma.masked_array(costs, powers == 0)
    usual = served * np.ma.median(present, axis=0).filled(0)
    faded = (served * costs > FADE * usual).any(axis=-1)
    restraint = np.diag(LOADING + 1 / (4 * FADE * np.where(served, usual, 1)))
    metric[faded] = np.linalg.inv(gram[faded] + restraint)
    amplitude = np.where(served, amplitude / (amplitude.max() + TINY), 1)
    return (metric @ rows).conj() / amplitude[:, None]
