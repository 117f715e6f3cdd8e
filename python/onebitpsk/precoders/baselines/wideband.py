"""The linear precoders on each subcarrier, and SQUID-OFDM (Jacobsson et al., 2018)."""

import numpy as np

from ...phy.dac import Dac
from ...phy.level_dac import TWO_LEVELS
from ...phy.link import noise_power, split_scale
from ...phy.modulation import Modulation
from ...phy.ofdm import Ofdm, to_subcarriers, to_time
from ...phy.types import Complex, SymbolIndices
from ...phy.user_modulations import UserModulations
from ..gain_offsets import GainDb
from ..levels import Run, one_bit, transpose
from .linear import with_gain_offsets
from .restrained import in_range, restrained_weights
from .squid import douglas_rachford

SQUID_ITERATIONS = 20
SQUID_LEAST_NOISE = 0.05  # in the band, up to 8 antennas a user; with less, it diverges


def _apply(values: Complex, matrices: Complex) -> Complex:
    """(T, S, a) times (S, a, b)."""
    return (values.swapaxes(0, 1) @ matrices).swapaxes(0, 1)


def _linear(
    weights: Complex, modulations: UserModulations, grid: Ofdm, gain_db: GainDb, dac: Dac | None
) -> Run:
    """x = s W on each subcarrier, at full power on average."""
    weights = with_gain_offsets(weights, gain_db)
    user_powers = (weights.real**2 + weights.imag**2).sum(axis=(0, 2), dtype=float)
    power = user_powers @ modulations.energies / (2 * weights.shape[-1] * grid.fft_length)
    weights = weights * ((dac.drive if dac else 1) / np.sqrt(power + 1e-200))

    def run(messages: SymbolIndices) -> Complex:
        x = to_time(grid, _apply(modulations.points(messages), weights))
        return dac.round(x) if dac else x

    return run


def _zero_forcing(channel: Complex) -> Complex:
    """Exact wherever the matrix can be inverted, however weak a user or a subcarrier is."""
    channel = _split_scale(channel)[0]
    lengths = np.linalg.norm(channel, axis=-1, keepdims=True)
    lengths[lengths < 1e-50] = np.inf
    # Channels come in single precision, so smaller singular values are rounding errors.
    return transpose(np.linalg.pinv(channel / lengths, 1e-6)) / lengths


def _regularised(channel: Complex, loading: float) -> Complex:
    gram = channel @ transpose(channel).conj() + loading * np.eye(channel.shape[1])
    return np.linalg.solve(gram, channel).conj()


def _split_scale(channel: Complex) -> tuple[Complex, float]:
    unit, scale = split_scale(channel.reshape(-1, channel.shape[-1]))
    return unit.reshape(channel.shape), scale.item()


def _band_noise(snr_db: float, grid: Ofdm) -> float:
    return noise_power(snr_db) * grid.occupied / grid.fft_length


def zf(channel: Complex, modulations: UserModulations, grid: Ofdm, *, gain_db: GainDb = 0.0) -> Run:
    return _linear(_zero_forcing(channel), modulations, grid, gain_db, None)


def qzf(
    channel: Complex,
    modulations: UserModulations,
    grid: Ofdm,
    *,
    gain_db: GainDb = 0.0,
    dac: Dac = TWO_LEVELS,
) -> Run:
    return _linear(restrained_weights(channel), modulations, grid, gain_db, dac)


def qmrt(
    channel: Complex,
    modulations: UserModulations,
    grid: Ofdm,
    *,
    gain_db: GainDb = 0.0,
    dac: Dac = TWO_LEVELS,
) -> Run:
    return _linear(in_range(channel).conj(), modulations, grid, gain_db, dac)


def _wiener(channel: Complex, grid: Ofdm, snr_db: float) -> Complex:
    channel, scale = _split_scale(channel)
    loading = channel.shape[1] * _band_noise(snr_db, grid) / np.clip(scale, 1e-100, 1e100) ** 2
    return _regularised(channel, np.clip(loading, 1e-7, 1e30))


def mmse(
    channel: Complex,
    modulations: UserModulations,
    grid: Ofdm,
    *,
    snr_db: float,
    gain_db: GainDb = 0.0,
) -> Run:
    return _linear(_wiener(channel, grid, snr_db), modulations, grid, gain_db, None)


def qmmse(
    channel: Complex,
    modulations: UserModulations,
    grid: Ofdm,
    *,
    snr_db: float,
    gain_db: GainDb = 0.0,
    dac: Dac = TWO_LEVELS,
) -> Run:
    return _linear(_wiener(channel, grid, snr_db), modulations, grid, gain_db, dac)


def squid(
    channel: Complex,
    modulation: Modulation,
    grid: Ofdm,
    *,
    snr_db: float,
    iterations: int | None = None,
) -> Run:
    """The flat steps on a whole symbol: the data's on each subcarrier, and the limit in time."""
    channel, scale = _split_scale(channel)
    channel *= np.clip(scale, 1e-50, 1e4)
    weights, (_, users, antennas) = _regularised(channel, 0.5), channel.shape
    noise = max(_band_noise(snr_db, grid), SQUID_LEAST_NOISE * max(antennas / (8 * users), 1))
    weight = 2 * users * antennas * grid.fft_length * noise

    def run(messages: SymbolIndices) -> Complex:
        symbols = modulation.points[messages]
        shape = len(messages), grid.fft_length, antennas

        def fit_data(z: Complex) -> Complex:
            error = symbols - _apply(to_subcarriers(grid, z.reshape(shape)), transpose(channel))
            return z + to_time(grid, _apply(error, weights)).reshape(z.shape)

        flat_shape = len(messages), grid.fft_length * antennas
        b = douglas_rachford(fit_data, flat_shape, weight, iterations, SQUID_ITERATIONS)
        return one_bit(b.reshape(shape))

    return run
