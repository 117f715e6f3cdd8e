"""The gain and the unwhitened passes of the objective "rate" with OFDM."""

import numpy as np

from ....phy.dac import Dac
from ....phy.user_modulations import UserModulations
from ..rate import UNWHITENED_REGULARISATION, rate_gain
from ..schedule import Pass, Passes, Ramp, Schedule
from .channel import WidebandChannel
from .plan import Plan

SAMPLED_SUBCARRIERS = 16
RATE_PASSES = Passes(4, 2)
RATE_SCHEDULE = Schedule(
    start_gain=2.0,
    start_ci_step=0,
    relaxing=Ramp(
        first=Pass(step=1.2, growth=1.05, feedback=0, ci_step=1),
        last=Pass(step=1.2, growth=1.15, feedback=0, ci_step=1),
        lone=0.5,
    ),
    rounding=Ramp(
        first=Pass(step=1.2, growth=1.0, feedback=0, ci_step=1),
        last=Pass(step=1.2, growth=1.0, feedback=0, ci_step=1),
        lone=0.5,
    ),
    rounding_regularisation=UNWHITENED_REGULARISATION,
)


def wideband_rate_gain(
    channel: WidebandChannel, plan: Plan, modulations: UserModulations, dac: Dac, noise_power: float
) -> tuple[float, bool]:
    """Return the factor on the planned gains, and whether the usual passes are to run."""
    grid, antennas = channel.grid, channel.matrices.shape[-1]
    count = min(SAMPLED_SUBCARRIERS, grid.occupied)
    sampled = ((np.arange(count) + 0.5) * grid.occupied / count).astype(int)
    gains = plan.gains[plan.gains > 0] * channel.row_lengths.max()
    noise = (2 * antennas * noise_power / gains**2).sum(keepdims=True)
    (scale,), (is_whitened,) = rate_gain(
        channel.unit_rows(sampled)[None],
        plan.amplitudes[None, sampled],
        plan.regularisation[None, sampled],
        noise,
        plan.variation,
        grid.occupied / grid.fft_length,
        modulations,
        dac,
    )
    return float(scale), bool(is_whitened)
