"""A bank of models of how a channel changes in time, and the Wiener predictor of each.

A model is an autocorrelation r(lag), with the lag in frames, and a relative noise power n of the
reports. There are two kinds:

    isotropic scattering (Jakes)    r = J0(2 pi f lag), for a maximum Doppler shift f
    a random walk (Gauss-Markov)    r = exp(-a lag), as when oscillators wander

For reports at the times t[i], the weights that predict the time t with the least mean square error
are w = (R + n I)^-1 p, where R[i, k] = r(t[i] - t[k]) and p[i] = r(t - t[i]).
"""

from functools import lru_cache

import numpy as np
from scipy.special import j0

from ...phy.types import Real

PREDICTOR_ORDER = 8  # the most reports that one prediction uses
# In cycles per frame, 16% apart. One report per frame cannot follow much more than a third.
DOPPLER_SHIFTS = np.r_[0, np.geomspace(0.003, 0.33, 32)]
DECAY_RATES = np.geomspace(3e-4, 1, 8)  # a, per frame
NOISE_POWERS = np.geomspace(1e-4, 0.4, 7)  # reports with an SNR from 40 dB down to 4 dB
# The models are numbered by autocorrelation, Jakes first, and within that by noise power.
NUM_JAKES_MODELS = len(DOPPLER_SHIFTS) * len(NOISE_POWERS)
NUM_MODELS = NUM_JAKES_MODELS + len(DECAY_RATES) * len(NOISE_POWERS)


def doppler_of(jakes_model: int) -> float:
    return float(DOPPLER_SHIFTS[jakes_model // len(NOISE_POWERS)])


@lru_cache(maxsize=256)
def _autocorrelations(lag: float) -> Real:
    """Return r(lag) for every model."""
    jakes = j0(2 * np.pi * lag * DOPPLER_SHIFTS)
    random_walks = np.exp(-DECAY_RATES * lag)
    return np.concatenate([jakes, random_walks]).repeat(len(NOISE_POWERS))


@lru_cache(maxsize=256)
def _solve(lags: tuple[int, ...], horizon: float) -> Real:
    """The reports lie `lags` frames before the newest, and the wanted time `horizon` after it."""
    covariances = np.array([[_autocorrelations(abs(i - k)) for i in lags] for k in lags]).T
    noise_powers = np.resize(NOISE_POWERS, NUM_MODELS)
    covariances += noise_powers[:, None, None] * np.eye(len(lags))
    cross_correlations = np.array([_autocorrelations(lag + horizon) for lag in lags]).T
    weights = np.linalg.solve(covariances, cross_correlations[..., None])[..., 0]
    return np.ascontiguousarray(weights.T)  # sums over the reports are then sums of long rows


@lru_cache(maxsize=256)
def wiener_weights(ages: tuple[float, ...]) -> Real:
    """Return (reports, models), for reports that lie `ages` frames before the wanted time.

    The newest comes first, and only PREDICTOR_ORDER are used. The weights depend on nothing but the
    ages, which repeat from frame to frame, so they are rounded and the result is cached.
    """
    lags = tuple(round(age - ages[0]) for age in ages[:PREDICTOR_ORDER])
    return _solve(lags, round(ages[0], 2))
