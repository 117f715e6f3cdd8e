"""The statistics of a channel along each axis of its array, before the axes have names."""

from typing import NamedTuple

import numpy as np

from ...phy.types import Array, Complex

MAX_VALUES = 2**16  # a larger array is judged by a part of it
MIN_SPECTRUM_LENGTH = 4
MIN_PATH_LENGTH = 8  # of a line that is to show an angle or a delay
TINY = 1e-30


class Traits(NamedTuple):
    """A line is the run of values along the axis, with all the other indices fixed."""

    # The mean correlation of neighbours in a line. It is near 1 along frequency and time.
    correlation: complex
    # How 1 - correlation grows from a lag of 1 to a lag of 2: by 4 if the lines are band-limited,
    # by 2 for exponentially correlated antennas, and not at all for noise.
    growth: float
    # The mean of the lines' spectrum over its RMS value. It is near 1 along frequency, since
    # delays are positive, and near 0 along time, since Doppler shifts have both signs.
    delay_bias: float
    # How peaked a line's spectrum is, relative to white noise. It is 1 along independent users and
    # realisations, and more along an antenna array, which sees paths from few directions.
    peakedness: float
    # How far the entries of a line share their angles and delays, up to 1. The antennas of an
    # array do, and users do not.
    path_sharing: float
    # The same for their path loss. Users also share a power, where each realisation has a gain.
    power_sharing: float
    # The share of the indices at which all is zero, as for guard subcarriers and blocked users.
    empty_share: float


def _used_indices(values: Array) -> list[Array]:
    """Return for each axis the indices at which some value is finite and not zero."""
    is_usable = np.isfinite(values) & (values != 0)
    axes = set(range(values.ndim))
    return [np.flatnonzero(is_usable.any(axis=tuple(axes - {axis}))) for axis in sorted(axes)]


def _sample(values: Array, used: list[Array]) -> Complex:
    """Return a block of neighbours among the used indices, with zeros for NaN and a peak of 1."""
    kept = [indices if len(indices) > 1 else np.arange(2) for indices in used]
    while np.prod([len(indices) for indices in kept], dtype=float) > MAX_VALUES:
        longest = int(np.argmax([len(indices) for indices in kept]))
        count = len(kept[longest])
        if count < MIN_SPECTRUM_LENGTH:
            break
        kept[longest] = kept[longest][count // 8 : count // 8 + count // 2]
    block = np.nan_to_num(values[np.ix_(*kept)].astype(complex), posinf=0, neginf=0)
    return block / max(abs(block).max(), np.finfo(float).tiny)


def _unit_lines(block: Complex, axis: int) -> Complex:
    """Return the block with `axis` last, and each line at unit power, whatever its path loss."""
    lines = np.moveaxis(block, axis, -1)
    return lines / np.sqrt(np.mean(abs(lines) ** 2, axis=-1, keepdims=True) + TINY)


def _correlation(lines: Complex, lag: int) -> complex:
    early, late = lines[..., :-lag].ravel(), lines[..., lag:].ravel()
    power = np.sqrt(np.vdot(early, early).real * np.vdot(late, late).real)
    return complex(np.vdot(early, late) / (power + TINY))


def _growth(lines: Complex) -> float:
    if lines.shape[-1] < MIN_SPECTRUM_LENGTH:
        return 1.0
    first, second = (1 - _correlation(lines, lag).real for lag in (1, 2))
    return second / max(first, TINY)


def _delay_bias(lines: Complex) -> float:
    """Noise hides a slow change between neighbours, so the lag grows until the change is clear."""
    lag = 1
    correlation = _correlation(lines, lag)
    while correlation.real > 0.8 and 4 * lag <= lines.shape[-1]:
        lag *= 2
        correlation = _correlation(lines, lag)
    return -correlation.imag / np.sqrt(max(2 * (1 - correlation.real), 1e-9))


def _peakedness(lines: Complex) -> float:
    length = lines.shape[-1]
    powers = abs(np.fft.fft(lines, 2 * length)) ** 2
    powers = powers[powers.any(axis=-1)]
    if length < MIN_SPECTRUM_LENGTH or not powers.size:
        return 1.0
    of_white_noise = 2 * length / (length + 1)
    return float(np.mean(powers**2) / np.mean(powers) ** 2 / of_white_noise)


def _agreement(feature: Array, axis: int) -> float:
    """Return a feature's correlation coefficient between any two different indices of an axis."""
    deviations = feature - feature.mean()
    length = feature.shape[axis]
    variance = np.mean(abs(deviations) ** 2)
    variance_of_means = np.mean(abs(deviations.mean(axis=axis)) ** 2)
    covariance = (length * variance_of_means - variance) / (length - 1)
    return float(covariance / (variance + 1e-12))


def _path_sharing(all_lines: list[Complex], axis: int) -> float:
    """A line's own correlation along another axis gives the mean angle or delay of its paths."""
    agreements = [0.0]
    for other, lines in enumerate(all_lines):
        if other != axis and lines.shape[-1] >= MIN_PATH_LENGTH:
            own_correlations = np.mean(lines[..., :-1].conj() * lines[..., 1:], axis=-1)
            agreements.append(_agreement(np.expand_dims(own_correlations, other), axis))
    return max(agreements)


def _log_magnitudes(block: Complex) -> Array:
    """Zeros are given the median, so that they do not outweigh all else."""
    magnitudes = abs(block)
    median = np.median(magnitudes[magnitudes > 0]) if magnitudes.any() else 1.0
    return np.log(np.where(magnitudes > 0, magnitudes, median))


def measure_traits(values: Array) -> list[Traits]:
    """Return the traits of each axis. All axes must be longer than 1."""
    used = _used_indices(values)
    block = _sample(values, used)
    all_lines = [_unit_lines(block, axis) for axis in range(block.ndim)]
    log_magnitudes = _log_magnitudes(block)
    return [
        Traits(
            correlation=_correlation(lines, 1),
            growth=_growth(lines),
            delay_bias=_delay_bias(lines),
            peakedness=_peakedness(lines),
            path_sharing=_path_sharing(all_lines, axis),
            power_sharing=_agreement(log_magnitudes, axis),
            empty_share=1 - len(used[axis]) / values.shape[axis],
        )
        for axis, lines in enumerate(all_lines)
    ]
