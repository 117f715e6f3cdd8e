"""Minimum mean-square-error precoding through one-bit DACs."""

import numpy as np

from ..phy.link import noise_power, split_scale
from ..phy.modulation import Modulation
from ..phy.types import Complex
from .levels import Run, one_bit, transpose


def quantized_mmse(channel: Complex, modulation: Modulation, *, snr_db: float) -> Run:
    """x = Q(H^H (H H^H + K N0 I)^-1 s), with H at its own scale."""
    users = channel.shape[-2]
    channel, scale = split_scale(channel)
    # The limits keep the system solvable; beyond them it is ZF or MRT to within rounding.
    loading = np.clip(users * noise_power(snr_db) / np.clip(scale, 1e-100, 1e100) ** 2, 1e-7, 1e30)
    gram = channel @ transpose(channel).conj() + loading * np.eye(users)
    weights = np.linalg.solve(gram, channel).conj()
    return lambda messages: one_bit(modulation.points[messages] @ weights)
