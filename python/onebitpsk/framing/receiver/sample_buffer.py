"""The recent samples of a user's stream."""

import copy

import numpy as np

from ...phy.checks import all_finite
from ...phy.types import Complex


class SampleBuffer:
    """Holds the positions up to `end`. Those that have gone or not yet come read as zero."""

    def __init__(self) -> None:
        self._samples: Complex = np.zeros(0, np.complex64)
        self._start = 0
        self.end = 0

    def extend(self, samples: Complex, keep_from: int) -> None:
        """Append `samples`, and drop those before `keep_from`. NaN and infinity become zero."""
        keep_from = min(max(keep_from, self._start), self.end)
        if not all_finite(samples):
            samples = np.where(np.isfinite(samples), samples, 0)
        self._samples = np.concatenate([self._samples[keep_from - self._start :], samples])
        self._start = keep_from
        self.end += len(samples)

    def conjugated(self) -> "SampleBuffer":
        """Return the buffer as it would be with I and Q swapped, but for a constant phase."""
        other = copy.copy(self)
        other._samples = self._samples.conj()
        return other

    def take(self, start: int, stop: int) -> Complex:
        """Return a copy of these positions in double precision."""
        if self._start <= start <= stop <= self.end:
            return self._samples[start - self._start : stop - self._start].astype(np.complex128)
        taken = np.zeros(stop - start, np.complex128)
        first, last = max(start, self._start), min(stop, self.end)
        if first < last:
            present = self._samples[first - self._start : last - self._start]
            taken[first - start : last - start] = present
        return taken
