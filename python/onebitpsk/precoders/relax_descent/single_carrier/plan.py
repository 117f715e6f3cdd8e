"""The gains on flat channels, and the directions along which the antennas look at the error."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....phy.types import Array, Complex, Real
from ..gains import TINY, common_gain, mean_row_power, relative_gains
from ..gram import regularised_gram
from .channel import FlatChannels, analyse, divide_or_zero
from .effort import Effort
from .settings import Settings


class FlatPlan(NamedTuple):
    """On its row of unit length, user k is to receive common_gain amplitude_k (s_k + c_k)."""

    channels: FlatChannels
    effort: Effort
    relative_gains: Real  # (B, K): above 1 for users who need little power; 0 for dropped ones
    amplitudes: Real  # (B, K): the same on the rows of unit length
    common_gain: Real  # (B,)
    variation: Real  # (B,): of a vector's power, as `common_gain` takes it
    relaxing_directions: Complex  # (B, K, Nt): an antenna's gradient is the error along its column
    rounding_directions: Complex


def make_plans(channels: Complex, settings: Settings) -> Iterator[tuple[Array, FlatPlan]]:
    """Yield a plan for the uncorrelated and one for the correlated channels, each with its mask."""
    analysed = analyse(channels, settings)
    for is_correlated, effort in enumerate(settings.efforts):
        is_chosen = analysed.is_correlated == is_correlated
        if is_chosen.any():
            yield is_chosen, _plan(analysed.select(is_chosen), settings, effort)


def _plan(channels: FlatChannels, settings: Settings, effort: Effort) -> FlatPlan:
    energies = settings.modulations.energies
    required_power = divide_or_zero(channels.noise_enhancement, channels.row_lengths**2)
    gains = relative_gains(required_power, channels.noise_enhancement, energies, effort.gain_rule)
    amplitudes = divide_or_zero(gains, channels.row_lengths)

    zero_forcing = channels.inverse_gram @ channels.rows
    rms = amplitudes * np.sqrt(energies)
    power_matrix = channels.inverse_gram * rms[:, None] * rms[..., None]
    power = np.einsum("bkk->b", power_matrix).real
    variation = np.linalg.norm(power_matrix, axis=(1, 2)) / (power + TINY)
    antenna_powers = (abs(rms[..., None] * zero_forcing) ** 2).sum(axis=1)
    gain = common_gain(power, variation, antenna_powers, effort.gain_rule)

    gains = gains * settings.gain_offsets
    amplitudes = amplitudes * settings.gain_offsets
    strength = effort.schedule.rounding_regularisation * mean_row_power(amplitudes)
    by_margin = strength * amplitudes**2
    gram = regularised_gram(channels.rows, settings.regularisation + by_margin)
    regularised = np.linalg.solve(gram, channels.rows) + effort.zero_forcing_share * zero_forcing
    rounding = np.where(channels.is_regularised[:, None, None], regularised, zero_forcing)
    return FlatPlan(channels, effort, gains, amplitudes, gain, variation, zero_forcing, rounding)
