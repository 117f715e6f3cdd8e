"""Wideband channels, applied to a stream of samples."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..phy.kernels import with_kernel
from ..phy.link import noiseless
from ..phy.ofdm import Ofdm, Wideband, receive_bins, response
from ..phy.types import Complex, Real

VALUES_AT_ONCE = 2**18
CACHED_VALUES = 2**15  # this many fit the cache in double precision
TAP_PRICE = 1e-4
MAX_MISSED_POWER = 0.003  # the share of a frequency response that its taps may leave out


def repeatable_noiseless(channel: Complex, x: Complex) -> Complex:
    """Return H x / sqrt(2 Nt) as complex64, with bits that do not depend on the length of x.

    BLAS orders its sums by the size of the call. In a closed loop, a last bit of the CSI changes
    the precoder's rounding, and so the whole run. The sums are therefore made in double precision,
    where their order no longer shows after rounding to single precision.
    """
    precise = noiseless(np.asarray(channel, np.complex128), np.asarray(x, np.complex128))
    return precise.astype(np.complex64)


@with_kernel()
def _one_vector_each(channels: Complex, x: Complex) -> Complex:
    """Return (B, K): what the users get of x (B, Nt), with a channel for each vector."""
    return repeatable_noiseless(channels, x[:, None])[:, 0]


def through_flat_channels(channels: Complex, x: Complex, received: Complex) -> None:
    """Write what the users get of x (T, Nt), which the channels (B, K, Nt) share equally."""
    if len(x) == len(channels):
        received[:] = _one_vector_each(channels, x)
        return
    x = x.reshape(len(channels), -1, x.shape[-1])
    received = received.reshape(len(channels), -1, received.shape[-1])
    rows = max(CACHED_VALUES // x.shape[-1], 1)
    together = max(CACHED_VALUES // max(x[0].size, channels[0].size), 1)
    for first in range(0, len(channels), together):
        group = slice(first, first + together)
        for start in range(0, x.shape[1], rows):
            part = group, slice(start, start + rows)
            received[part] = repeatable_noiseless(channels[group], x[part])


class Echoes:
    """What has been sent and is still on its way. A sample meets the taps of when it was sent."""

    def __init__(self, users: int) -> None:
        self._coming: Complex = np.zeros((0, users), np.complex64)

    def add_to(self, received: Complex) -> None:
        """For a stretch that makes no echoes of its own."""
        if count := min(len(received), len(self._coming)):
            received[:count] += self._coming[:count]
            self._coming = self._coming[count:]

    def convolve(
        self,
        taps: Complex,
        x: Complex,
        received: Complex,
        towards: tuple[Complex, Real] | None = None,
    ) -> None:
        """y[t] = sum over l of H[l] x[t - l] / sqrt(2 Nt). taps are (L, K, Nt), and x (T, Nt).

        `towards` holds later taps, and for each sample the share of the way to them.
        """
        count, users, antennas = taps.shape
        total = np.zeros((max(len(x) + count - 1, len(self._coming)), users), np.complex64)
        total[: len(self._coming)] = self._coming
        step = max(VALUES_AT_ONCE // (count * users), 64)
        for first in range(0, len(x), step):
            piece = x[first : first + step].astype(np.complex128)  # once, for both products
            paths = repeatable_noiseless(taps.reshape(-1, antennas), piece)
            if towards:
                change = repeatable_noiseless((towards[0] - taps).reshape(-1, antennas), piece)
                paths += towards[1][first : first + step, None] * change
            # The oldest sample is added first, as it is when a call ends between two samples.
            for delay in reversed(range(count)):
                total[first + delay :][: len(paths)] += paths[:, delay * users :][:, :users]
        received[:], self._coming = total[: len(x)], total[len(x) :]


def as_taps(grid: Ofdm, channels: Complex) -> tuple[Complex, float]:
    """The taps within the prefix that best give channels (R, bins, K, Nt), and the share of their
    power that these miss. A user's paths may be moved in time, as that is only timing."""
    wanted = response(grid, Wideband("subcarrier", channels)).astype(complex)
    slopes = -2j * np.pi / grid.fft_length * grid.subcarriers
    turns, power = (
        np.exp(np.outer(slopes, np.arange(grid.prefix_length + 1))),
        np.vdot(wanted, wanted).real,
    )
    # Without a price on their size, the taps would have any gain outside the band.
    price = TAP_PRICE * grid.occupied
    fit = np.linalg.solve(turns.conj().T @ turns + price * np.eye(turns.shape[1]), turns.conj().T)
    steps = (wanted[:, 1:] * wanted[:, :-1].conj()).sum(axis=(1, 3), keepdims=True)
    middles = -np.angle(steps) * grid.fft_length / (2 * np.pi)

    def fitted(shift: Real | float) -> tuple[float, Complex, float]:
        flat = (wanted * np.exp(slopes[:, None, None] * shift)).reshape(*wanted.shape[:2], -1)
        taps = fit @ flat
        missed = float(np.sum(abs(turns @ taps - flat) ** 2) / power)
        return missed + price * float(np.sum(abs(taps) ** 2) / power), taps, missed

    shifts = [0.0, *(share * grid.prefix_length - middles for share in (0.5, 0.35, 0.2))]
    _, taps, missed = min(map(fitted, shifts), key=lambda found: found[0])
    return taps.reshape(len(taps), -1, *wanted.shape[2:]).astype(np.complex64), missed


def sufficient_prefix(grid: Ofdm, channels: Complex, candidates: Iterable[int]) -> int | None:
    """Return the first of these cyclic prefixes that holds the channels' delays, if any does."""
    for prefix in candidates:
        _, missed = as_taps(replace(grid, prefix_length=prefix), channels)
        if missed <= MAX_MISSED_POWER:
            return prefix
    return None


def by_subcarrier(grid: Ofdm, channel: Wideband, x: Complex) -> Complex:
    """What the users get of symbols (T, prefix + N, Nt), if the prefix is long enough."""
    bins = np.fft.fft(x[:, grid.prefix_length :], axis=1).astype(np.complex64)
    y = np.fft.ifft(receive_bins(grid, channel, bins), axis=1)
    return np.concatenate([y[:, grid.fft_length - grid.prefix_length :], y], axis=1)
