"""Estimates the noise and interference in a payload, without knowing what was sent.

The precoder moves symbols deeper into their decision regions on purpose. This constructive
interference does no harm, so an EVM would overstate the noise. The estimators here look only at
the directions in which a symbol may not move.
"""

import math

import numpy as np

from ...phy.kernels import with_kernel
from ...phy.modulation import Modulation
from ...phy.types import Complex, Real, SymbolIndices
from .numerics import energy

MAX_SYMBOLS = 6000  # about this many are used, evenly spread over the payload
# For PSK, the distance between these two quantiles of the margins is taken as this many standard
# deviations. For a Gaussian it would be 1.23; constructive interference widens it a little.
LOW_QUANTILE, MIDDLE_QUANTILE = 0.04, 0.3
QUANTILE_DISTANCE = 1.35
# With a phase deviation beyond this share of half the minimum distance, noise outweighs
# constructive interference, and wrong decisions begin to distort the quantiles.
NOISE_DOMINATES = 1 / 2.5
MIN_DETECTOR_SLOPE = 0.1


def _wrapped_deviation(mean_cosine: float, period: float) -> float:
    """Return the standard deviation s of Gaussian errors e that are known only modulo `period`.

    A wrong decision changes an error by whole periods, which its cosine does not notice:
    mean(cos(2 pi e / period)) = exp(-2 (pi s / period)^2).
    """
    mean_cosine = min(max(mean_cosine, 0.01), 1 - 1e-9)
    return period / math.pi * math.sqrt(-math.log(mean_cosine) / 2)


@with_kernel()
def _mean_level_cosine(symbols: Complex, modulation: Modulation) -> float:
    """Return mean(cos(2 pi e / minimum distance)) over QAM's errors e in I and Q.

    Only the components at inner levels count, as the precoder may not move those.
    """
    inner = modulation.inner_components.astype(np.complex64).take(modulation.detect(symbols))
    levels = inner.view(np.float32)  # zero for a component at an outer level
    errors = (symbols.view(np.float32) - levels)[levels != 0]
    cosines = np.cos(errors * np.float32(np.pi / modulation.half_distance))
    return float(cosines.sum(dtype=float)) / max(errors.size, 1)


@with_kernel()
def _mean_sector_cosine(symbols: Complex, modulation: Modulation) -> float:
    """Return mean(cos(order e)) over the phase errors e of PSK or 4-QAM."""
    phases = np.angle(symbols.astype(complex)) - np.angle(modulation.points[0])
    return float(np.cos(modulation.order * phases).mean())


@with_kernel()
def _sector_margins(symbols: Complex, modulation: Modulation) -> Real:
    """Return the symbols' distances from the two boundaries of their sectors."""
    sine = modulation.half_distance  # of half a sector's angle
    decisions = modulation.points.astype(np.complex64)[modulation.detect(symbols)]
    on_real_axis = symbols * decisions.conj()
    radial = sine * on_real_axis.real
    tangential = math.sqrt(1 - sine**2) * on_real_axis.imag
    return np.concatenate([radial - tangential, radial + tangential])


def _qam_deviation(symbols: Complex, modulation: Modulation) -> float:
    return _wrapped_deviation(_mean_level_cosine(symbols, modulation), 2 * modulation.half_distance)


def _psk_deviation(symbols: Complex, modulation: Modulation) -> float:
    """Use the lower tail of the margins.

    The precoder leaves most of them at its target, and only ever enlarges the others.
    """
    sector = 2 * math.pi / modulation.order
    phase_deviation = _wrapped_deviation(_mean_sector_cosine(symbols, modulation), sector)
    if modulation.order > 2 and phase_deviation > NOISE_DOMINATES * modulation.half_distance:
        return phase_deviation
    margins = _sector_margins(symbols, modulation)
    low, middle = (int(quantile * len(margins)) for quantile in (LOW_QUANTILE, MIDDLE_QUANTILE))
    margins.partition(middle)
    margins[:middle].partition(low)
    return float(margins[middle] - margins[low]) / QUANTILE_DISTANCE


def inverse_sinr(symbols: Complex, modulation: Modulation, num_subcarriers: int) -> float:
    """Return the power of noise plus harmful interference in symbols at unit gain: 1 / SINR."""
    step = len(symbols) // MAX_SYMBOLS | 1
    while math.gcd(step, num_subcarriers) > 1:  # otherwise some subcarriers would never be seen
        step += 2
    symbols = np.ascontiguousarray(symbols[::step], np.complex64)
    if modulation.needs_gain:
        return 2 * _qam_deviation(symbols, modulation) ** 2
    return 2 * _psk_deviation(symbols, modulation) ** 2


def reference_inverse_sinr(symbols: Complex, sent: SymbolIndices, modulation: Modulation) -> float:
    """Return a rough 1 / SINR from the few symbols of a demodulation reference, at unit gain.

    QAM shows it in the components at inner levels, and PSK at right angles to its points.
    """
    if modulation.needs_gain:
        levels = modulation.inner_components.take(sent).view(float)
        is_inner = levels != 0
        received = np.ascontiguousarray(symbols).view(float)[is_inner]
        # The gain was fitted to the outer levels too, so it is a little high for these.
        inner_gain = received @ levels[is_inner] / (levels @ levels)
        errors = received - inner_gain * levels[is_inner]
    else:
        errors = (symbols * modulation.points.take(sent).conj()).imag
    return 2 * energy(errors) / len(errors)


def detector_slope(noise_power: float, modulation: Modulation) -> float:
    """Return the share of a small phase or gain error that shows against the decisions.

    `noise_power` is relative to the signal's.

    This is the slope of a decision-directed detector's S-curve. It is 1 without noise, and falls as
    symbols cross into neighbouring regions: 1 - 4 q d pdf(d), where d is half the minimum distance
    in standard deviations, and q the share of a point's sides that have a neighbour.
    """
    distance = modulation.half_distance / math.sqrt(noise_power / 2 + 1e-12)
    if distance <= 1:
        return MIN_DETECTOR_SLOPE
    inner_sides = 1 - modulation.order**-0.5 if modulation.needs_gain else 1
    crossing = 4 * distance * math.exp(-(distance**2) / 2) / math.sqrt(2 * math.pi)
    return max(1 - inner_sides * crossing, MIN_DETECTOR_SLOPE)
