"""A user's stream of samples, and the matched filter that reads symbols from it at any instant."""

import copy

import numpy as np

from ..phy.checks import all_finite
from ..phy.types import Array, Complex, Real

PHASES = 32  # instants between two samples
SINC_REACH = 6  # samples
RRC_REACH = 6  # symbols
# Within this share of a symbol, a hold is read on the nearest sample. That costs nothing, and needs
# no samples beyond the symbol, so the last one of a stream comes out.
SNAP = 0.04


class Samples:
    """Positions count from the start of the stream. What is not there reads as zero."""

    def __init__(self) -> None:
        self._values: Complex = np.zeros(0, np.complex64)
        self._first = self.end = 0

    def extend(self, samples: Complex, keep_from: int) -> None:
        keep_from = min(max(keep_from, self._first), self.end)
        finite = samples if all_finite(samples) else np.where(np.isfinite(samples), samples, 0)
        self._values = np.concatenate([self._values[keep_from - self._first :], finite])
        self._first, self.end = keep_from, self.end + len(samples)

    def mirrored(self) -> "Samples":
        """As they would be with I and Q swapped, but for a quarter turn."""
        other = copy.copy(self)
        other._values = self._values.conj()
        return other

    def take(self, start: int, stop: int) -> Complex:
        if self._first <= start <= stop <= self.end:
            return self._values[start - self._first : stop - self._first].astype(np.complex128)
        values = np.zeros(stop - start, np.complex128)
        if (low := max(start, self._first)) < (high := min(stop, self.end)):
            values[low - start : high - start] = self._values[
                low - self._first : high - self._first
            ]
        return values


def _root_raised_cosine(times: Real, rolloff: float) -> Real:
    quarter = rolloff * times
    sides = (np.cos(np.pi * (times + s / 4)) * np.sinc(quarter + s / 4) for s in (1, -1))
    return (1 - rolloff) * np.sinc((1 - rolloff) * times) + rolloff * sum(sides)


class Pulse:
    """A hold of `spacing` samples, or a root raised cosine. A symbol's position is its start."""

    def __init__(self, spacing: int, rolloff: float | None) -> None:
        self.spacing, self._is_hold = spacing, rolloff is None
        self.lead = SINC_REACH * (spacing > 1) if rolloff is None else RRC_REACH * spacing
        self.reach = spacing + self.lead  # of the filter, beyond a symbol's position
        times = np.arange(-self.lead, self.reach) - np.arange(PHASES)[:, None] / PHASES
        if rolloff is None:
            lags = times[..., None] - np.arange(spacing)
            window = np.cos(np.pi / 2 * np.clip(lags / (self.lead + 1), -1, 1)) ** 2
            self._bank = (np.sinc(lags) * window).sum(axis=-1) / spacing
        else:
            self._bank = _root_raised_cosine((times + 0.5) / spacing - 0.5, rolloff) / spacing

    def snapped(self, positions: Real) -> tuple[Real, Array]:
        """The positions to read, and the end of the samples that each needs."""
        nearest = np.rint(positions)
        near = self._is_hold & (
            (abs(positions - nearest) <= SNAP * self.spacing) | (self.spacing == 1)
        )
        return np.where(near, nearest, positions), nearest + np.where(
            near, self.spacing, self.reach + 1
        )

    def response(self, frequency: float) -> complex:
        """To a carrier of so many radians a symbol."""
        times = np.arange(-self.lead, self.reach) / self.spacing
        return complex(self._bank[0] @ np.exp(1j * frequency * times))

    def read(
        self, samples: Samples, positions: Real, dc: complex, frequency: float, origin: float
    ) -> Complex:
        """The symbols, less DC and a carrier of `frequency` radians a symbol from `origin`."""
        whole, phase = np.divmod(np.rint(positions * PHASES).astype(int), PHASES)
        first, width = int(whole.min()), self.lead + self.reach
        values = samples.take(first - self.lead, int(whole.max()) + self.reach) - dc
        turn = -1j * frequency / self.spacing
        if width == 1:
            return values[whole - first] * np.exp(turn * (whole - origin))
        bank = self._bank * np.exp(turn * (np.arange(width) - self.lead))
        windows: Array = np.ndarray((len(values) - width + 1, width), complex, values, 0, (16, 16))
        sums = np.einsum("...k,...k->...", windows[whole - first], bank[phase])
        return sums * np.exp(turn * (whole - origin))
