"""The warning for an SER near chance on stored channels, which wrongly named axes often cause."""

import warnings

import numpy as np

from ..phy.link import noise_power
from ..phy.modulation import Modulation
from .pool import Pool

NEAR_CHANCE = 0.5  # as a share of the SER of guessing
EXPLAINED = 0.5  # if noise alone gives this share of the SER, nothing else is suspected
SAMPLED_REALISATIONS = 8
ONE_BIT_GAIN = 2 / np.pi  # the share of the power that one-bit DACs leave to the signal


def is_near_chance(ser: float, modulation: Modulation) -> bool:
    return ser >= NEAR_CHANCE * (1 - 1 / modulation.order)


def _ser_from_noise(pool: Pool, modulation: Modulation, snr_db: float, csi_error: float) -> float:
    """Estimate the SER of a link whose users are as strong as the pool's, but easy to separate.

    Zero-forcing gives all users one SNR, which follows the harmonic mean of their powers.
    """
    indices = np.linspace(0, len(pool.values) - 1, SAMPLED_REALISATIONS).astype(int).tolist()
    channels = pool.take(indices, np.random.default_rng(0)).astype(complex)
    by_delay = abs(channels.reshape(len(indices), -1, *channels.shape[-2:])) ** 2
    powers = by_delay.sum(axis=1) if pool.axis == "tap" else by_delay.mean(axis=1)
    user_powers = np.maximum(powers.mean(axis=-1), 1e-100)
    power = 1 / np.mean(1 / user_powers, axis=-1)

    users, antennas = channels.shape[-2:]
    signal = ONE_BIT_GAIN * max(antennas / users, 1) * (1 - csi_error) * power
    noise = noise_power(snr_db) + csi_error * power
    sinrs_db = 10 * np.log10(np.clip(signal / np.maximum(noise, 1e-200), 1e-10, 1e10))
    sent = np.arange(modulation.order).astype(np.uint8)
    rates = [modulation.error_probability(modulation.points, sent, each)[0] for each in sinrs_db]
    return float(np.mean(rates))


def warn_if_near_chance(
    ser: float, pool: Pool, modulation: Modulation, snr_db: float, csi_error: float = 0.0
) -> None:
    """Name the axes as a suspect, unless the SNR, the path loss or the CSI error explain `ser`."""
    if not is_near_chance(ser, modulation):
        return
    if _ser_from_noise(pool, modulation, snr_db, csi_error) >= EXPLAINED * ser:
        return
    size = f"{pool.users} users and {pool.values.shape[-1]} antennas"
    warnings.warn(
        f"the SER of {ser:.2f} is near the {1 - 1 / modulation.order:.2f} of guessing, and noise "
        f"does not explain that. Suspect the axes: of the link's {size}, either may really be "
        "time or frequency. `onebitpsk inspect FILE` judges the axes by their values. If they are "
        "right, the users are too many or too alike for this method and order, or the CSI is out "
        "of date",
        stacklevel=2,
    )
