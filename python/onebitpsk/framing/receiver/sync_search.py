"""Searches the stream for the sync word, when neither the timing nor the CFO is known."""

import math

import numpy as np

from ...phy.types import Real
from ..frame import SYNC_CHIPS
from ..preamble import SEGMENT_CHIPS
from ..sequences import SYNC_SEQUENCE
from .matched_filter import MatchedFilter
from .numerics import TINY, moving_sums
from .sample_buffer import SampleBuffer
from .sync_word import SEARCH_THRESHOLD, Sync, acquire, confirm

# For noise alone the differential score is exponential with a mean of about 1, so one position in
# 1,500 passes this and gets the costlier full test.
CANDIDATE_THRESHOLD = 7.3
CHIPS_PER_SEARCH = 3500  # with the sync word's own length, these fill an FFT of 4,096
# The sequence's steps from chip to chip. Those from one segment to the next are left out, because
# the beam's gain changes there.
_SEQUENCE_STEPS = SYNC_SEQUENCE[1:] * SYNC_SEQUENCE[:-1].conj()
_SEQUENCE_STEPS[SEGMENT_CHIPS - 1 :: SEGMENT_CHIPS] = 0


def _search_stride(spacing: int) -> int:
    """Return the largest number of samples that divides a chip and is at most half of it."""
    return max(step for step in range(1, max(spacing // 2, 1) + 1) if spacing % step == 0)


def _differential_scores(samples: SampleBuffer, spacing: int, start: int, count: int) -> Real:
    """Score `count` positions from `start` on, one search stride apart.

    With the steps d[t] = r[t + 1] conj(r[t]) of the received chips, and s[t] of the sequence,

        score = |sum d[t] conj(s[t])|^2 / sum |d[t]|^2.

    A CFO rotates all steps alike and a gain scales them, so neither changes the score.
    """
    stride = _search_stride(spacing)
    phases = spacing // stride  # the positions that are tried within one chip
    num_chips = math.ceil(count / phases)
    raw = samples.take(
        start - SEGMENT_CHIPS * spacing, start + (num_chips + SYNC_CHIPS + 1) * spacing
    )
    # Integrate over a chip from every position, and make a column of each timing phase.
    chips = moving_sums(raw.reshape(-1, stride).sum(axis=1), phases)
    chips = chips[: len(chips) // phases * phases].reshape(-1, phases)
    dc = moving_sums(chips, SEGMENT_CHIPS)[:-1] / SEGMENT_CHIPS  # the mean of the chips before
    chips = chips[SEGMENT_CHIPS:] - dc

    steps = chips[1:] * chips[:-1].conj()
    fft_size = 1 << len(steps).bit_length()
    sequence_spectrum = np.fft.fft(_SEQUENCE_STEPS, fft_size).conj()[:, None]
    correlations = np.fft.ifft(np.fft.fft(steps, fft_size, axis=0) * sequence_spectrum, axis=0)
    energies = moving_sums(abs(steps) ** 2, len(_SEQUENCE_STEPS)).real
    # The first term keeps the FFT's rounding errors from scoring in a silence beside a signal.
    denominators = energies[:num_chips] + 1e-12 * energies.max() + TINY**2
    return (abs(correlations[:num_chips]) ** 2 / denominators).ravel()[:count]


class SyncSearch:
    """Finds sync words. No sync word is left to find before `position`."""

    def __init__(self, samples: SampleBuffer, matched_filter: MatchedFilter) -> None:
        self._samples = samples
        self._filter = matched_filter
        self._stride = _search_stride(matched_filter.spacing)
        self._last_cfo = 0.0
        self.position = -matched_filter.spacing
        self.has_seen_mirrored_sync = False

    @property
    def look_back(self) -> int:
        """How many samples before a position are needed to test it."""
        return self._filter.samples_before + (SEGMENT_CHIPS + 8) * self._filter.spacing

    @property
    def last_testable(self) -> int:
        """The last position for which a whole sync word, and a few chips more, have come."""
        needed = (SYNC_CHIPS + 4) * self._filter.spacing + self._filter.samples_after
        return self._samples.end - needed

    def confirm(self, due: float) -> Sync | None:
        """Test only the position at which a frame is due."""
        return confirm(self._samples, self._filter, due, self._last_cfo)

    def num_searchable(self, deadline: int) -> int:
        """Return how many positions `search` can test now, without going past `deadline`."""
        stop = min(
            self.last_testable,
            deadline + self._stride - 1,
            self.position + CHIPS_PER_SEARCH * self._filter.spacing,
        )
        return max((stop - self.position) // self._stride, 0)

    def search(self, count: int, try_mirrored: bool) -> Sync | None:
        """Return the first sync word at the next `count` positions, or else move past them."""
        if sync := self._first_sync(self._samples, count):
            return sync
        if try_mirrored and self._first_sync(self._samples.conjugated(), count):
            self.has_seen_mirrored_sync = True
        self.position += count * self._stride
        return None

    def accept(self, sync: Sync) -> None:
        """Move to the middle of this sync word, so that it is not found again.

        If samples are then lost, the next sync word comes early. A search finds it, because it
        starts from here and not from the end of the frame.
        """
        self._last_cfo = sync.cfo.value
        self.position = round(sync.position) + SYNC_CHIPS // 2 * self._filter.spacing

    def _first_sync(self, samples: SampleBuffer, count: int) -> Sync | None:
        scores = _differential_scores(samples, self._filter.spacing, self.position, count)
        for index in np.flatnonzero(scores > CANDIDATE_THRESHOLD):
            candidate = self.position + index * self._stride
            if sync := acquire(samples, self._filter, candidate, 0, SEARCH_THRESHOLD):
                return sync
        return None
