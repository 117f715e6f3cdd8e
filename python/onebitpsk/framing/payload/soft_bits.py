"""The soft bits of a payload, weighted by the local noise.

An interfering tone hits a few subcarriers, and a burst a few symbols. The payload is therefore laid
out as a table of time by frequency, and bits count for less in rows and columns that are noisy.
"""

import math
from functools import lru_cache

import numpy as np

from ...phy.kernels import with_kernel
from ...phy.modulation import Modulation, log_ratios
from ...phy.ofdm import Ofdm
from ...phy.types import Array, Complex, Real

SINGLE_CARRIER_ROW = 32  # symbols that share one estimate of the noise
MAX_COMPONENT = 4  # I or Q beyond this, at unit gain, is interference and is clipped
ERASURE = 128  # the decoder's soft bit that favours neither 0 nor 1
DECIDING_MAGNITUDE = 64  # from ERASURE; see quantize
SCALE_SAMPLES = 1000  # about this many soft bits set the scale
MIN_SOFT_BIT = 1e-20  # keeps the scale finite
CHANCE_DEVIATIONS = 1.5


def _excess_noise(error_powers: Real, axis: int) -> Real:
    """Return by what factor each row or column is noisier than the median one; at least 1.

    A mean of n errors scatters by 1 / sqrt(n), and CHANCE_DEVIATIONS times that is put down to
    chance. Errors are measured from the decisions, which understates large ones; the exponent 1.5
    makes up for that.
    """
    means = error_powers.mean(axis=axis, keepdims=True)
    middle = means.size // 2
    median = np.partition(means.ravel(), middle)[middle] + 1e-9
    chance = 1 + CHANCE_DEVIATIONS * error_powers.shape[axis] ** -0.5
    return np.maximum(means / (median * chance), 1) ** 1.5


@with_kernel(CHANCE_DEVIATIONS)
def _noise_weights(
    symbols: Complex, modulation: Modulation, width: int, has_subcarriers: bool
) -> Real:
    """Return a weight of at most 1 for each symbol. The table's rows have `width` symbols."""
    decisions = modulation.points.astype(np.complex64).take(modulation.detect(symbols))
    errors = symbols - decisions
    table = np.resize(errors.real**2 + errors.imag**2, (math.ceil(len(symbols) / width), width))
    by_time = _excess_noise(table, axis=1)
    by_frequency = _excess_noise(table, axis=0) if has_subcarriers else np.ones(width, np.float32)
    return (1 / (by_time * by_frequency)).astype(np.float32).ravel()[: len(symbols)]


@with_kernel()
def _qam_soft_bits(symbols: Complex, modulation: Modulation) -> Real:
    """Return each bit's signed distance from the nearest threshold at which that bit changes.

    This is the usual piecewise linear approximation of Gray-mapped QAM's log-likelihood ratios.
    """
    rows = []
    for component in symbols.imag, symbols.real:
        rows.append(component.copy())
        for level in reversed(range(1, modulation.bits // 2)):
            threshold = np.float32(2**level * modulation.half_distance)
            rows.append(threshold - abs(rows[-1]))
    return np.array(rows)


@lru_cache(maxsize=8)
def _psk_slopes(modulation: Modulation) -> Real:
    """Return each point's log-likelihood per unit of I and Q.

    At the true noise power of a good link, PSK's strong bits would saturate the decoder's range and
    its weak ones round to nothing. A fixed large power keeps all in range.
    """
    assumed_noise = modulation.half_distance**2
    return (2 / assumed_noise * modulation.points.view(float).reshape(-1, 2)).astype(np.float32)


def _psk_soft_bits(symbols: Complex, modulation: Modulation) -> Real:
    """Return the log-likelihood ratios. The points' energies are equal, and so cancel."""
    exponents = _psk_slopes(modulation) @ symbols.view(np.float32).reshape(-1, 2).T
    return log_ratios(exponents, modulation.label_bits)


def soft_bits(symbols: Complex, modulation: Modulation, grid: Ofdm | None) -> Real:
    """Return (bits per symbol, symbols), positive for a 1, at an arbitrary common scale."""
    components = np.minimum(np.maximum(symbols.view(np.float32), -MAX_COMPONENT), MAX_COMPONENT)
    symbols = components.view(np.complex64)
    demap = _qam_soft_bits if modulation.kind == "qam" else _psk_soft_bits
    width = grid.occupied if grid else SINGLE_CARRIER_ROW
    return demap(symbols, modulation) * _noise_weights(symbols, modulation, width, bool(grid))


@with_kernel(ERASURE, DECIDING_MAGNITUDE, SCALE_SAMPLES, MIN_SOFT_BIT)
def quantize(soft: Real, code_rate: float) -> Array:
    """Return soft bits as the decoder's bytes: 0 for a sure 0, and 255 for a sure 1.

    The decoder sums them in 8 bits, and keeps only the top 6 bits of each; VOLK's portable kernel
    before 3.1.1 keeps 5. Small values therefore round to nothing, and large ones saturate the sums.
    A code of rate R survives the erasure of about the weakest fraction 1 - R of its bits, so the
    bits just above those decide whether it decodes. That quantile of the magnitudes is therefore
    scaled to DECIDING_MAGNITUDE, and much surer bits are clipped.
    """
    step = soft.size // SCALE_SAMPLES | 1  # odd, and so never zero
    magnitudes = abs(soft.ravel()[::step])
    rank = int((1 - code_rate) * (len(magnitudes) - 1))
    deciding = float(np.partition(magnitudes, rank)[rank])
    scale = np.float32(DECIDING_MAGNITUDE / max(deciding, MIN_SOFT_BIT))
    shifted = soft * scale + np.float32(ERASURE)
    return np.minimum(np.maximum(shifted, 0), 255).astype(np.uint8)
